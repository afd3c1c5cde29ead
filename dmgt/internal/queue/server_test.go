package queue

import (
	"errors"
	"testing"
)

func TestListeningBeyondLoopbackNeedsAToken(t *testing.T) {
	for _, address := range []string{":0", "0.0.0.0:0", "[::]:0", "192.0.2.1:4222"} {
		if _, _, err := Resolve(t.Context(), address, Security{}); !errors.Is(err, ErrExposed) {
			t.Errorf("%s gave %v", address, err)
		}
		if _, _, err := Resolve(t.Context(), address, Security{Token: "secret"}); err != nil {
			t.Errorf("%s with a token gave %v", address, err)
		}
	}
}
