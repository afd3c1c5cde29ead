package dmgt

import (
	"crypto/tls"

	"github.com/dmgt-go/dmgt/dmgt/internal/queue"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
)

// Protocol is the version of the messages between a master and its clients, which
// work together only if it is the same for all.
const Protocol = 1

// Security is how masters and clients prove themselves, and keep their traffic private.
type Security struct {
	// Token is a secret that all of them share.
	Token string
	// Credentials is a NATS credentials file, for a cluster that wants one.
	Credentials string
	// TLS, unless nil, is required of every connection. A master that listens needs
	// a certificate in it, and checks its clients' if it has ClientAuth set.
	TLS *tls.Config
}

// ErrProtocol reports a master or a client whose version of dmgt speaks another
// protocol.
var ErrProtocol = errProtocol

var errProtocol = wire.ErrProtocol

// ErrRefused reports a server that turned down a token or credentials.
var ErrRefused = queue.ErrRefused

// ErrExposed reports an address beyond loopback for which there is no token.
var ErrExposed = queue.ErrExposed
