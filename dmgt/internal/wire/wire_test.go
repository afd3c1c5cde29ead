package wire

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
	message := Append(nil, Answer{}, func(dst []byte) []byte { return append(dst, "pay load\n"...) })
	if payload, err := Decode(message, new(Answer)); string(payload) != "pay load\n" || err != nil {
		t.Fatalf("got %q and %v", payload, err)
	}
	for bit := range 8 * len(message) {
		changed := bytes.Clone(message)
		changed[bit/8] ^= 1 << (bit % 8)
		if _, err := Decode(changed, new(Answer)); !errors.Is(err, ErrGarbled) {
			t.Errorf("bit %d gave %v", bit, err)
		}
	}
}

// The fuzzer gets past the checksum by having it made.
func FuzzMessages(f *testing.F) {
	for _, header := range []any{
		Offer{
			Master: "0a", Job: "0b", Run: "0c", Strategy: replica.Grid, Lease: DefaultLease, BlockBytes: replica.BlockBytes,
			Store: store.Outline{Digest: strings.Repeat("ab", 32)}, Assignments: map[Name]Assignment{"0d": {}},
		},
		Call{Client: "0a", Spool: &SpoolEnd{Attempt: "../../x"}},
		Call{Client: "0a", Block: &replica.Request{File: "graph.adj"}},
		Result{Client: "0a", Spool: SpoolEnd{Attempt: "/etc/passwd"}},
		Offer{Master: "0a", Job: "a.>"}, Hello{Cores: 1}, Task{Run: "0c"},
	} {
		f.Add(bytes.SplitN(Encode(header), []byte(" "), 4)[3])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		text, payload, _ := bytes.Cut(body, []byte("\n"))
		var names []Name
		for _, header := range []Header{new(Offer), new(Call), new(Result), new(Hello), new(Task), new(CutSettings)} {
			if _, err := Decode(body, header); err == nil {
				continue // the fuzzer has made a whole message
			}
			if _, err := Decode(frame(text, payload), header); err != nil {
				continue
			}
			switch h := header.(type) {
			case *Offer:
				names = append(names, h.Master, h.Job)
				if h.Run != "" {
					names = append(names, h.Run, Name(h.Store.Digest))
				}
			case *Call:
				if h.Spool != nil {
					names = append(names, h.Spool.Attempt)
				}
			case *Result:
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
	return Append(nil, json.RawMessage(text), func(dst []byte) []byte { return append(dst, payload...) })
}
