package traffic

import (
	"sort"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// Switch starts or stops a flow. A flow whose first one starts it is silent until then.
type Switch struct {
	At protocol.Time
	On bool
}

// running also says when the next switch is.
func (c *Config) running(now protocol.Time) (on bool, until protocol.Time) {
	if len(c.Switches) == 0 {
		return true, protocol.Never
	}
	past := sort.Search(len(c.Switches), func(i int) bool { return c.Switches[i].At > now })
	switch past {
	case 0:
		return !c.Switches[0].On, c.Switches[0].At
	case len(c.Switches):
		return c.Switches[past-1].On, protocol.Never
	}
	return c.Switches[past-1].On, c.Switches[past].At
}
