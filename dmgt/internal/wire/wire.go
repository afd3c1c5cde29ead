// Package wire is the protocol between masters and clients: the messages, their framing,
// and the names under which NATS carries them.
//
// Every message, and every value in a bucket, is
//
//	dmgt PROTOCOL CRC32C JSON \n PAYLOAD
//
// with the protocol in decimal and eight hexadecimal digits for the checksum of
// the message, which is taken with zeros in their place. That much stays the same
// in all protocols.
package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/dmgt-go/dmgt/internal/external/spill"
)

// Protocol is the version of the messages between a master and its clients, which
// work together only if it is the same for all.
const Protocol = 1

// ErrProtocol reports a master or a client whose version of dmgt speaks another
// protocol.
var ErrProtocol = errors.New("another protocol")

// ErrGarbled reports a message that does not match its checksum.
var ErrGarbled = errors.New("a message was damaged on its way")

// A Header is the JSON of a message.
type Header interface {
	// Check fails if no master or client would have sent it.
	Check() error
}

const noSum = "00000000"

// Append puts a message in an empty buffer. Pack, unless nil, appends the payload.
func Append(buf []byte, header any, pack func(dst []byte) []byte) []byte {
	text, err := json.Marshal(header)
	if err != nil {
		panic(err) // the headers hold only numbers and strings
	}
	message := fmt.Appendf(buf, "dmgt %d ", Protocol)
	at := len(message)
	message = fmt.Appendf(message, "%s %s\n", noSum, text)
	if pack != nil {
		message = pack(message)
	}
	copy(message[at:], fmt.Sprintf("%08x", spill.Checksum(0, message)))
	return message
}

// Encode returns a message without a payload.
func Encode(header any) []byte { return Append(nil, header, nil) }

// Decode reads a message's header, checks it, and returns its payload.
func Decode(message []byte, header Header) (payload []byte, err error) {
	fields := bytes.SplitN(message, []byte(" "), 4)
	if len(fields) != 4 || string(fields[0]) != "dmgt" {
		return nil, ErrGarbled
	}
	sum := spill.Checksum(0, fmt.Appendf(nil, "dmgt %s %s ", fields[1], noSum))
	version, err := strconv.Atoi(string(fields[1]))
	if err != nil || string(fields[2]) != fmt.Sprintf("%08x", spill.Checksum(sum, fields[3])) {
		return nil, ErrGarbled
	}
	if version != Protocol {
		return nil, fmt.Errorf("it speaks %w, version %d, and this dmgt version %d; run the same dmgt on all machines", ErrProtocol, version, Protocol)
	}
	text, payload, _ := bytes.Cut(fields[3], []byte("\n"))
	if err = json.Unmarshal(text, header); err == nil {
		err = header.Check()
	}
	if err != nil {
		return nil, fmt.Errorf("a message makes no sense: %w", err)
	}
	return payload, nil
}
