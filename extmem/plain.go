package extmem

import (
	"fmt"
	"math"
	"reflect"
)

// maxElementBytes keeps a few hundred elements within any budget.
const maxElementBytes = 256

// checkElements refuses n elements of type T unless they can be kept as plain bytes.
func checkElements[T any](n int64) error {
	t := reflect.TypeFor[T]()
	switch {
	case holdsPointers(t):
		return fmt.Errorf("the type %v holds pointers, strings or slices, and so cannot be kept in a file", t)
	case t.Size() == 0 || t.Size() > maxElementBytes:
		return fmt.Errorf("the type %v takes %d bytes, but an element takes 1 to %d", t, t.Size(), maxElementBytes)
	case n < 0 || n > math.MaxInt64/2/maxElementBytes:
		return fmt.Errorf("there cannot be %d elements", n)
	}
	return nil
}

func holdsPointers(t reflect.Type) bool {
	switch kind := t.Kind(); kind {
	case reflect.Array:
		return holdsPointers(t.Elem())
	case reflect.Struct:
		for i := range t.NumField() {
			if holdsPointers(t.Field(i).Type) {
				return true
			}
		}
		return false
	default:
		// Booleans and all numbers come first among the kinds.
		return kind > reflect.Complex128
	}
}
