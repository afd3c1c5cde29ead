package client

import (
	"path/filepath"
	"testing"

	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

func TestAnOfferCannotLeadOutOfASharedDirectory(t *testing.T) {
	shared, elsewhere := t.TempDir(), t.TempDir()
	triangle := graphtest.Graph{{0, 1}, {1, 2}, {0, 2}}
	s, _ := graphtest.Import(t, triangle.Source(graphtest.Namings[0]), filepath.Join(shared, "s"), extmem.Budget{})
	outline, err := (*store.Store)(s).Outline()
	if err != nil {
		t.Fatal(err)
	}
	o := &wire.Offer{Store: outline, Path: filepath.Join("..", filepath.Base(shared), "s")}
	for dir, want := range map[string]bool{shared: true, elsewhere: false} {
		found := findShared(vfs.OS{}, []string{dir}, o)
		if found != nil {
			found.Close()
		}
		if (found != nil) != want {
			t.Errorf("under %s, %s was found: %v", dir, o.Path, !want)
		}
	}
}
