package wire

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// A Name is hexadecimal digits. Only names go from messages into paths and subjects.
type Name string

// NewName returns a name that nothing else has.
func NewName() Name {
	var bytes [12]byte
	rand.Read(bytes[:])
	return Name(hex.EncodeToString(bytes[:]))
}

// CheckNames fails unless all are names.
func CheckNames(names ...Name) error {
	for _, n := range names {
		if _, err := hex.DecodeString(string(n)); err != nil || len(n) == 0 || len(n) > 64 {
			return errors.New("a name is not hexadecimal")
		}
	}
	return nil
}

// The subjects, streams and keys that a job uses on a NATS cluster.

func MasterSubject(master Name) string      { return "dmgt.master." + string(master) }
func LogSubject(master Name) string         { return "dmgt.settled." + string(master) }
func QueueName(job Name) string             { return "dmgt-tasks-" + string(job) }
func ResultsName(job Name) string           { return "dmgt-results-" + string(job) }
func ConsumerName(part int) string          { return "part-" + strconv.Itoa(part) }
func TaskSubject(job Name, part any) string { return fmt.Sprintf("dmgt.tasks.%s.%v", job, part) }
func ResultKey(run Name, task any) string   { return fmt.Sprintf("%s.%v", run, task) }

// TaskOfKey returns the task that a result's key names, if it names one.
func TaskOfKey(key string) (id int, ok bool) {
	id, err := strconv.Atoi(key[strings.LastIndexByte(key, '.')+1:])
	return id, err == nil
}
