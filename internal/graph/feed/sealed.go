package feed

// Sealed is a Source whose fields are out of reach. The public graphio.Source is
// declared as one, so that none of them becomes part of the API.
type Sealed struct{ source *Source }

type sealed interface{ ~struct{ source *Source } }

// Seal returns src as a graphio.Source, which this package cannot name.
func Seal[S sealed](src *Source) *S { return &S{source: src} }

// Unseal returns what was sealed, or nil for a nil or zero s.
func Unseal[S sealed](s *S) *Source {
	if s == nil {
		return nil
	}
	return Sealed(*s).source
}
