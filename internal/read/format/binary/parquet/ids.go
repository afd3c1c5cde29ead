package parquet

import (
	"bytes"
	"encoding/hex"
	"math"
	"math/big"

	spec "github.com/dmgt-go/dmgt/internal/codec/parquetspec"
)

const (
	notWhole = "holds %v, which is no whole number; name the endpoint columns with --columns A,B"
	fraction = "a fraction"
	// maxDecimalBytes holds the 76 digits of the widest usual decimal.
	maxDecimalBytes = 32
)

// toIntegers turns stored bits into the int64 or uint64 that they stand for.
func (r *Reader) toIntegers(values []uint64) error {
	switch {
	case r.physical == spec.TypeFloat || r.physical == spec.TypeDouble:
		return r.fromFloats(values)
	case r.physical == spec.TypeInt32 && r.Unsigned():
		for i, x := range values {
			values[i] = uint64(uint32(x))
		}
	case r.physical == spec.TypeInt32:
		for i, x := range values {
			values[i] = uint64(int32(x))
		}
	}
	if r.meaning != decimal {
		return nil
	}
	for range r.scale {
		for i, x := range values {
			if int64(x)%10 != 0 {
				return r.errorf(i, notWhole, fraction)
			}
			values[i] = uint64(int64(x) / 10)
		}
	}
	return nil
}

func (r *Reader) fromFloats(values []uint64) error {
	for i, bits := range values {
		x, exact := math.Float64frombits(bits), float64(1<<53)
		if r.physical == spec.TypeFloat {
			x = float64(math.Float32frombits(uint32(bits)))
			exact = 1 << 24
		}
		switch {
		case math.IsNaN(x):
			return r.errorf(i, "is NaN, but an edge needs both ends; drop such rows")
		case x != math.Trunc(x):
			return r.errorf(i, notWhole, x)
		case math.Abs(x) >= exact:
			return r.errorf(i, "holds the float %g, which is so large that several ids may have been rounded to it; save the ids as integers", x)
		}
		values[i] = uint64(int64(x))
	}
	return nil
}

// A printer is the work space for values that are not stored as they are printed.
type printer struct {
	text             []byte
	number, by, rest big.Int
}

func (r *Reader) print(value []byte) ([]byte, error) {
	p := &r.printer
	switch {
	case r.meaning == decimal:
		if len(value) == 0 || len(value) > maxDecimalBytes {
			return nil, r.undecodable()
		}
		p.number.SetBytes(value)
		if value[0] >= 0x80 {
			p.number.Sub(&p.number, p.by.Lsh(p.by.SetInt64(1), 8*uint(len(value))))
		}
		for range r.scale {
			p.number.QuoRem(&p.number, p.by.SetInt64(10), &p.rest)
			if p.rest.Sign() != 0 {
				return nil, r.errorf(0, notWhole, fraction)
			}
		}
		p.text = p.number.Append(p.text[:0], 10)
	case r.meaning == uuid:
		p.text = p.text[:0]
		for _, part := range [...][]byte{value[:4], value[4:6], value[6:8], value[8:10], value[10:]} {
			p.text = append(hex.AppendEncode(p.text, part), '-')
		}
		p.text = bytes.TrimSuffix(p.text, []byte("-"))
	case r.physical == spec.TypeFixed && r.meaning != text:
		// The prefix keeps digits that happen to be decimal from being a number.
		p.text = hex.AppendEncode(append(p.text[:0], "0x"...), value)
	default:
		return value, nil
	}
	return p.text, nil
}
