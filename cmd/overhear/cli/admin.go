package cli

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/show"
)

func drainCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "drain NODE", Args: arguments,
		Short: "Take a node of a shared testbed out of service, or put it back",
		Long: `A drained node finishes its present campaign, and then gets no other and no sweep.
Campaigns that need it wait, and its silence is no problem.`,
	}
	reason := command.Flags().String("reason", "out of service", "`TEXT` that others see")
	undo := command.Flags().Bool("undo", false, "put it back")
	return callServer(command, func(client *remote.Client, args []string) error {
		if *undo {
			*reason = ""
		} else if *reason == "" {
			return badInput(errors.New("--reason is empty; to put the node back, use --undo"))
		}
		_, err := client.Drain(command.Context(), remote.Drain{Node: args[0], Reason: *reason})
		return err
	})
}

func tokenCommand() *cobra.Command {
	add := &cobra.Command{Use: "add USER", Args: arguments, Short: "Print a new token, which is never shown again"}
	role := add.Flags().String("role", string(remote.User), "the `ROLE`: a viewer reads, a user also submits and cancels their own, an admin does all")
	jsonFlag(add)
	callServer(add, func(client *remote.Client, args []string) error {
		made, err := client.AddToken(add.Context(), args[0], remote.Role(*role))
		if err == nil && wantsJSON(add) {
			return show.JSON(add.OutOrStdout(), made)
		} else if err == nil {
			_, err = fmt.Fprintln(add.OutOrStdout(), made.Secret)
		}
		return err
	})

	list := &cobra.Command{Use: "list", Args: arguments, Short: "List the tokens"}
	printList := tokenPrinter(list)
	callServer(list, func(client *remote.Client, _ []string) error { return printList(client.Tokens(list.Context())) })

	revoke := &cobra.Command{Use: "revoke USER", Args: arguments, Short: "End all of a user's tokens and sessions at once"}
	byID, printRevoked := revoke.Flags().Bool("id", false, "the argument is the number of one token"), tokenPrinter(revoke)
	callServer(revoke, func(client *remote.Client, args []string) (err error) {
		which := remote.Revocation{User: args[0]}
		if *byID {
			if which.ID, err = strconv.ParseInt(args[0], 10, 64); err != nil {
				return badInput(fmt.Errorf("%q is not the number of a token; \"overhear token list\" shows them", args[0]))
			}
			which.User = ""
		}
		return printRevoked(client.Revoke(revoke.Context(), which))
	})
	return parentCommand("token", "Let users into a shared testbed, or out", add, list, revoke)
}

func tokenPrinter(command *cobra.Command) func([]remote.Token, error) error {
	jsonFlag(command)
	return func(tokens []remote.Token, err error) error {
		if err != nil {
			return err
		}
		rows := [][]string{{"id", "user", "role", "created"}}
		for _, t := range tokens {
			rows = append(rows, []string{strconv.FormatInt(t.ID, 10), t.User, string(t.Role), localTime(t.Created)})
		}
		return printTable(command, tokens, rows)
	}
}
