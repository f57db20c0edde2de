package credit_test

import (
	"testing"

	"github.com/overhear-testbed/overhear/agent/protocol/conformance"
	"github.com/overhear-testbed/overhear/agent/protocol/credit"
)

func FuzzCredit(f *testing.F) { conformance.Fuzz(f, credit.Algorithm(), nil) }

func FuzzCreditByGeneration(f *testing.F) {
	conformance.Fuzz(f, credit.Algorithm(), map[string]any{"pressure": "generation", "rate_choice": true})
}
