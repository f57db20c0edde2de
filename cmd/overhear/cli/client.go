package cli

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/textfile"
)

// serverFlags returns what makes the client once the flags are parsed.
func serverFlags(command *cobra.Command) func() (*remote.Client, error) {
	address := command.Flags().String("server", "", "the `URL` of overhear serve (default $OVERHEAR_SERVER, or http://"+remote.DefaultAddress+")")
	tokenFile := command.Flags().String("token-file", "", "read your token from `FILE` (default $OVERHEAR_TOKEN)")
	return func() (*remote.Client, error) {
		token, err := textfile.ReadToken("OVERHEAR_TOKEN", *tokenFile)
		if err == nil && token == "" {
			err = errors.New("there is no token; put yours in OVERHEAR_TOKEN, or give --token-file (the first is admin.token, in the server's state folder)")
		}
		var client *remote.Client
		if err == nil {
			client, err = remote.NewClient(cmp.Or(*address, os.Getenv("OVERHEAR_SERVER"), remote.DefaultAddress), token)
		}
		if err != nil {
			return nil, badInput(err)
		}
		return client, nil
	}
}

// callServer gives a command its flags for the server, and its work.
func callServer(command *cobra.Command, run func(client *remote.Client, args []string) error) *cobra.Command {
	connect := serverFlags(command)
	command.RunE = func(_ *cobra.Command, args []string) error {
		client, err := connect()
		if err != nil {
			return err
		}
		return blameRequest(run(client, args))
	}
	return command
}

// blameRequest takes for bad input what the server would refuse again.
func blameRequest(err error) error {
	if refusal, ok := errors.AsType[*remote.Error](err); ok && refusal.Status < 500 && refusal.Status != http.StatusTooManyRequests {
		return badInput(err)
	}
	return err
}

func parseID(text string) (int64, error) {
	id, err := strconv.ParseInt(text, 10, 64)
	if err != nil || id < 1 {
		return 0, badInput(fmt.Errorf("%q is not the number of an entry; \"overhear status\" lists them", text))
	}
	return id, nil
}
