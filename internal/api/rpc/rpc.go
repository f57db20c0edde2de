// Package rpc carries calls as JSON over ConnectRPC. It knows no particular call.
package rpc

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"

	"connectrpc.com/connect"
)

// MaxMessageBytes bounds a request or a reply.
const MaxMessageBytes = 32 << 20

// Method is a call, by its path.
type Method[Request, Reply any] string

// Empty is a request or a reply that says nothing.
type Empty struct{}

// Client reaches one server.
type Client struct {
	HTTP    *http.Client
	Address string
}

// Call asks the client's server.
func (m Method[Request, Reply]) Call(ctx context.Context, c Client, request Request) (reply Reply, err error) {
	err = c.call(ctx, string(m), request, &reply)
	return reply, err
}

func (c Client) call(ctx context.Context, path string, request, reply any) error {
	encoded, err := json.Marshal(request)
	if err != nil {
		return err
	}
	client := connect.NewClient[[]byte, []byte](c.HTTP, "https://"+c.Address+path,
		connect.WithCodec(codec("json")), connect.WithReadMaxBytes(MaxMessageBytes), connect.WithAcceptCompression("gzip", nil, nil))
	response, err := client.CallUnary(ctx, connect.NewRequest(&encoded))
	if err != nil {
		return err
	}
	return json.Unmarshal(*response.Msg, reply)
}

// Handle adds the method to a server's routes.
func (m Method[Request, Reply]) Handle(routes *http.ServeMux, answer func(context.Context, Request) (Reply, error)) {
	handle(routes, string(m), func(ctx context.Context, encoded []byte) (any, error) {
		var request Request
		if err := json.Unmarshal(encoded, &request); err != nil {
			return nil, connect.NewError(connect.CodeInvalidArgument, err)
		}
		return answer(ctx, request)
	})
}

func handle(routes *http.ServeMux, path string, answer func(context.Context, []byte) (any, error)) {
	routes.Handle(path, connect.NewUnaryHandler(path, func(ctx context.Context, request *connect.Request[[]byte]) (*connect.Response[[]byte], error) {
		if request.Header().Get("Content-Type") == "application/proto" {
			return nil, connect.NewError(connect.CodeFailedPrecondition, errors.New("the agent is newer than the controller; upgrade the controller to the same version"))
		}
		reply, err := answer(ctx, *request.Msg)
		if err != nil {
			return nil, err
		}
		encoded, err := json.Marshal(reply)
		return connect.NewResponse(&encoded), err
	}, connect.WithCodec(codec("json")), connect.WithCodec(codec("proto")), connect.WithReadMaxBytes(MaxMessageBytes)))
}

// codec passes bytes through under a name. So Connect's generic types are compiled once, and not for each method.
type codec string

func (c codec) Name() string                      { return string(c) }
func (codec) Marshal(message any) ([]byte, error) { return *message.(*[]byte), nil }

func (codec) Unmarshal(data []byte, message any) error {
	*message.(*[]byte) = bytes.Clone(data)
	return nil
}
