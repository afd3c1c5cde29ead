package plain

import (
	"testing"

	"golang.org/x/tools/go/analysis/analysistest"
)

func TestFindsHiddenStatements(t *testing.T) {
	analysistest.Run(t, analysistest.TestData(), Analyzer, "example")
}
