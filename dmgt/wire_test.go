package dmgt

import (
	"bytes"
	"encoding/json"
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

func TestEveryChangedBitIsNoticed(t *testing.T) {
	message := appendMessage(nil, Protocol, answer{}, func(dst []byte) []byte { return append(dst, "pay load\n"...) })
	if payload, err := decode(message, new(answer)); string(payload) != "pay load\n" || err != nil {
		t.Fatalf("got %q and %v", payload, err)
	}
	for bit := range 8 * len(message) {
		changed := bytes.Clone(message)
		changed[bit/8] ^= 1 << (bit % 8)
		if _, err := decode(changed, new(answer)); !errors.Is(err, errGarbled) {
			t.Errorf("bit %d gave %v", bit, err)
		}
	}
}

// The fuzzer gets past the checksum by having it made.
func FuzzMessages(f *testing.F) {
	for _, header := range []any{
		offer{
			Master: "0a", Job: "0b", Run: "0c", Strategy: Grid, Lease: DefaultLease, BlockBytes: replica.BlockBytes,
			Store: store.Outline{Digest: strings.Repeat("ab", 32)}, Seats: map[name]seat{"0d": {}},
		},
		masterCall{Client: "0a", Spool: &spoolEnd{Attempt: "../../x"}},
		masterCall{Client: "0a", Block: &replica.Request{File: "graph.adj"}},
		result{Client: "0a", Spool: spoolEnd{Attempt: "/etc/passwd"}},
		offer{Master: "0a", Job: "a.>"}, hello{Cores: 1}, task{Run: "0c"}, partHeader{Shards: 1, Store: "0a", Cut: "0b"},
	} {
		f.Add(bytes.SplitN(encode(header), []byte(" "), 4)[3])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		text, payload, _ := bytes.Cut(body, []byte("\n"))
		var names []name
		for _, header := range []interface{ check() error }{new(offer), new(masterCall), new(result), new(hello), new(task), new(recipe), new(partHeader)} {
			if _, err := decode(body, header); err == nil {
				continue // the fuzzer has made a whole message
			}
			if _, err := decode(frame(text, payload), header); err != nil {
				continue
			}
			switch h := header.(type) {
			case *offer:
				names = append(names, h.Master, h.Job)
				if h.Run != "" {
					names = append(names, h.Run, name(h.Store.Digest))
				}
			case *masterCall:
				if h.Spool != nil {
					names = append(names, h.Spool.Attempt)
				}
			case *result:
				names = append(names, h.Spool.Attempt)
			}
		}
		for _, n := range names {
			if !filepath.IsLocal(string(n)) || strings.ContainsAny(string(n), `/\.*> `) {
				t.Errorf("the name %q was accepted", n)
			}
		}
	})
}

func frame(text, payload []byte) []byte {
	if !json.Valid(text) {
		text = []byte("null")
	}
	return appendMessage(nil, Protocol, json.RawMessage(text), func(dst []byte) []byte { return append(dst, payload...) })
}
