// Package rpc carries calls as JSON over ConnectRPC. It knows no particular call.
package rpc

import (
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
	client := connect.NewClient[Request, Reply](c.HTTP, "https://"+c.Address+string(m),
		connect.WithCodec(jsonCodec{}), connect.WithReadMaxBytes(MaxMessageBytes), connect.WithAcceptCompression("gzip", nil, nil))
	response, err := client.CallUnary(ctx, connect.NewRequest(&request))
	if err != nil {
		return reply, err
	}
	return *response.Msg, nil
}

// Handle adds the method to a server's routes.
func (m Method[Request, Reply]) Handle(routes *http.ServeMux, answer func(context.Context, Request) (Reply, error)) {
	routes.Handle(string(m), connect.NewUnaryHandlerSimple(string(m), func(ctx context.Context, request *Request) (*Reply, error) {
		reply, err := answer(ctx, *request)
		return &reply, err
	}, connect.WithCodec(jsonCodec{}), connect.WithCodec(protobufRefusal{}), connect.WithReadMaxBytes(MaxMessageBytes)))
}

type jsonCodec struct{}

func (jsonCodec) Name() string                             { return "json" }
func (jsonCodec) Marshal(message any) ([]byte, error)      { return json.Marshal(message) }
func (jsonCodec) Unmarshal(data []byte, message any) error { return json.Unmarshal(data, message) }

// protobufRefusal takes the place of Connect's default codec, and tells its callers what to do.
type protobufRefusal struct{}

var errOldCaller = errors.New("this agent is newer than the controller; upgrade the controller to the same version")

func (protobufRefusal) Name() string                { return "proto" }
func (protobufRefusal) Marshal(any) ([]byte, error) { return nil, errOldCaller }
func (protobufRefusal) Unmarshal([]byte, any) error { return errOldCaller }
