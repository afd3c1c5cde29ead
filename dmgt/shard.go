package dmgt

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

// MaxShards is the most shards that a count can have.
const MaxShards = 1 << 16

// ShardOptions says which share to count, and with what.
type ShardOptions struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)

	// Index is the share, from 0, out of Shards that are of about equal cost.
	Index, Shards int
}

// A Part is the count of one shard. It can be kept as text.
type Part struct {
	Index, Shards int
	Triangles     uint64
	Usage         extmem.Usage // which the text leaves out

	store, cut string
}

// CountShard counts one share of a store's triangles. The shares depend on the
// store and their number alone, so any machines can count them in any order.
func CountShard(ctx context.Context, s *binfmt.Store, opts ShardOptions) (Part, error) {
	if err := checkShard(opts.Index, opts.Shards); err != nil {
		return Part{}, err
	}
	j, err := (*store.Store)(s).Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Part{}, err
	}
	defer j.Finish()
	outline, err := (*store.Store)(s).Outline()
	if err != nil {
		return Part{}, err
	}
	tiles, err := pass.Tiles(j, (*store.Store)(s), opts.Shards)
	if err != nil {
		return Part{}, err
	}
	result, err := pass.Count(j, (*store.Store)(s), pass.Options{Tile: &tiles[opts.Index]})
	if err != nil {
		return Part{}, err
	}
	return Part{
		Index: opts.Index, Shards: opts.Shards, Triangles: result.Triangles, Usage: call.Finish(j),
		store: outline.Digest, cut: fmt.Sprintf("%.16x", sha256.Sum256(fmt.Append(nil, tiles))),
	}, nil
}

func checkShard(index, shards int) error {
	if shards < 1 || shards > MaxShards || index < 0 || index >= shards {
		return fmt.Errorf("there is no shard %d of %d: shards are numbered from 0, and there may be up to %d", index, shards, MaxShards)
	}
	return nil
}

type partHeader struct {
	Index     int    `json:"shard"`
	Shards    int    `json:"shards"`
	Triangles uint64 `json:"triangles"`
	Store     string `json:"store"`
	Cut       string `json:"cut"`
}

func (h *partHeader) Check() error {
	return errors.Join(checkShard(h.Index, h.Shards), wire.CheckNames(wire.Name(h.Store), wire.Name(h.Cut)))
}

// MarshalText returns the part as one line with a checksum.
func (p Part) MarshalText() ([]byte, error) {
	return wire.Encode(partHeader{p.Index, p.Shards, p.Triangles, p.store, p.cut}), nil
}

// UnmarshalText reads what MarshalText wrote, whichever line ending it has since got.
func (p *Part) UnmarshalText(text []byte) error {
	var h partHeader
	_, err := wire.Decode([]byte(strings.TrimSpace(strings.TrimPrefix(string(text), "\ufeff"))+"\n"), &h)
	if errors.Is(err, wire.ErrGarbled) {
		return errors.New("not the part of a count, or damaged")
	} else if err != nil {
		return err
	}
	*p = Part{Index: h.Index, Shards: h.Shards, Triangles: h.Triangles, store: h.Store, cut: h.Cut}
	return nil
}

// A PartError reports a part that does not go with an earlier one.
type PartError struct {
	Part, Earlier int    // their places among the parts
	Problem       string // such as "is the same shard as"
}

func (e *PartError) Error() string {
	return fmt.Sprintf("the part at place %d %s that at place %d", e.Part, e.Problem, e.Earlier)
}

// Merge returns the triangles of a store from the parts of all its shards, in any
// order. It fails if one is missing, and with a [*PartError] if one is repeated or
// belongs to another count.
func Merge(parts []Part) (triangles uint64, err error) {
	if len(parts) == 0 {
		return 0, errors.New("there are no parts to merge")
	}
	first, places := parts[0], map[int]int{}
	for i, p := range parts {
		earlier, repeated := places[p.Index]
		switch {
		case p.store != first.store:
			return 0, &PartError{i, 0, "is of another graph than"}
		case p.Shards != first.Shards:
			return 0, &PartError{i, 0, fmt.Sprintf("is one of %d shards, not of %d like", p.Shards, first.Shards)}
		case p.cut != first.cut:
			return 0, &PartError{i, 0, "was cut by another version of dmgt than"}
		case repeated:
			return 0, &PartError{i, earlier, fmt.Sprintf("repeats shard %d, which is also", p.Index)}
		}
		if err := checkShard(p.Index, p.Shards); err != nil {
			return 0, err
		}
		places[p.Index] = i
		triangles += p.Triangles
	}
	const most = 20
	var missing []string
	for i := 0; i < first.Shards && len(missing) < most; i++ {
		if _, there := places[i]; !there {
			missing = append(missing, strconv.Itoa(i))
		}
	}
	switch n := first.Shards - len(parts); {
	case n == 1:
		return 0, fmt.Errorf("shard %s of %d is missing", missing[0], first.Shards)
	case n > most:
		return 0, fmt.Errorf("shards %s and %d more of %d are missing", strings.Join(missing, ", "), n-most, first.Shards)
	case n > 0:
		return 0, fmt.Errorf("shards %s of %d are missing", strings.Join(missing, ", "), first.Shards)
	}
	return triangles, nil
}
