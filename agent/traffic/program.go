package traffic

import (
	"errors"

	"github.com/overhear-testbed/overhear/internal/run"
)

func init() { register(Model{Name: run.Program, Check: checkProgram}) }

func checkProgram(flow run.Flow) error {
	if flow.Program == "" {
		return errors.New("traffic: program needs the name of one that is installed on the nodes, as in program: iperf3")
	}
	return checkTunnel(flow)
}
