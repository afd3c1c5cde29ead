package queue

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
)

// KeptFor is how long an unfinished job that nobody resumes is kept.
const KeptFor = 7 * 24 * time.Hour

// A Queue is what JetStream holds of a job: a stream of its tasks, with a consumer for
// each part, and a bucket of its results. Only the results say what is done, since both
// the old and the new holder of a task whose lease ran out can acknowledge it. So a master
// can always make the stream anew.
type Queue struct {
	link    *Link
	job     wire.Name
	lease   time.Duration
	Results jetstream.KeyValue
	stream  jetstream.Stream
	parts   map[int]bool // that have a consumer
}

// cutKey is the key of the wire.CutSettings among the results. The protocol fixes its text.
const cutKey = "recipe"

// Open opens the results of a job, which an earlier master may have left.
func Open(ctx context.Context, l *Link, job wire.Name, lease time.Duration) (*Queue, error) {
	results, err := RetryFor(ctx, func(ctx context.Context) (jetstream.KeyValue, error) {
		// The limit also keeps the server's buffers for the bucket small.
		return l.Bucket(ctx, jetstream.KeyValueConfig{Bucket: wire.ResultsName(job), MaxBytes: 32 << 20})
	})
	return &Queue{link: l, job: job, lease: lease, Results: results}, err
}

// SavedCut returns what SaveCut was given, by this master or an earlier one.
func (q *Queue) SavedCut(ctx context.Context) (r wire.CutSettings, found bool, err error) {
	entry, err := RetryFor(ctx, func(ctx context.Context) (jetstream.KeyValueEntry, error) { return q.Results.Get(ctx, cutKey) })
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return r, false, nil
	} else if err != nil {
		return r, false, err
	}
	_, err = wire.Decode(entry.Value(), &r)
	return r, err == nil, nil
}

// SaveCut keeps the settings with which the tasks were cut.
func (q *Queue) SaveCut(ctx context.Context, r wire.CutSettings) error {
	_, err := RetryFor(ctx, func(ctx context.Context) (uint64, error) { return q.Results.Put(ctx, cutKey, wire.Encode(r)) })
	return err
}

// Reset makes an empty stream of tasks in place of any that there is.
func (q *Queue) Reset(ctx context.Context) (err error) {
	err = Retry(ctx, func(ctx context.Context) error { return q.link.JS.DeleteStream(ctx, wire.QueueName(q.job)) })
	if err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
		return err
	}
	q.parts = map[int]bool{}
	q.stream, err = RetryFor(ctx, func(ctx context.Context) (jetstream.Stream, error) {
		return createRedundant(ctx, q.link, func(ctx context.Context, servers int) (jetstream.Stream, error) {
			return q.link.JS.CreateStream(ctx, jetstream.StreamConfig{
				Name: wire.QueueName(q.job), Subjects: []string{wire.TaskSubject(q.job, "*")},
				Retention: jetstream.WorkQueuePolicy, Storage: jetstream.MemoryStorage, Replicas: servers,
			})
		})
	})
	return err
}

// OpenPart lets clients take the tasks of a part.
func (q *Queue) OpenPart(ctx context.Context, part int) error {
	if q.parts[part] {
		return nil
	}
	_, err := RetryFor(ctx, func(ctx context.Context) (jetstream.Consumer, error) {
		return q.stream.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{
			Durable: wire.ConsumerName(part), FilterSubject: wire.TaskSubject(q.job, part),
			AckPolicy: jetstream.AckExplicitPolicy, AckWait: q.lease, MaxAckPending: -1, MaxWaiting: wire.MaxCores,
		})
	})
	q.parts[part] = err == nil
	return err
}

// Add adds tasks to the queue. One that gets there twice is only done twice.
func (q *Queue) Add(ctx context.Context, tasks []wire.Task) error {
	for _, t := range tasks {
		_, err := RetryFor(ctx, func(ctx context.Context) (*jetstream.PubAck, error) {
			ack, err := q.link.JS.Publish(ctx, wire.TaskSubject(q.job, t.Part), wire.Encode(t))
			if errors.Is(err, jetstream.ErrNoStreamResponse) {
				if _, missing := q.stream.Info(ctx); errors.Is(missing, jetstream.ErrStreamNotFound) {
					err = missing
				}
			}
			return ack, err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Drained reports whether the queue has no task left, or is gone.
func (q *Queue) Drained(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, wire.Heartbeat)
	defer cancel()
	info, err := q.stream.Info(ctx)
	return errors.Is(err, jetstream.ErrStreamNotFound) || err == nil && (info.State.Msgs == 0 || info.State.Consumers < len(q.parts))
}

// ResultsGone reports whether the bucket of results no longer exists.
func (q *Queue) ResultsGone(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, wire.Heartbeat)
	defer cancel()
	_, err := q.link.JS.KeyValue(ctx, wire.ResultsName(q.job))
	return errors.Is(err, jetstream.ErrBucketNotFound)
}

// RemoveResult removes a result, so that another can be made.
func (q *Queue) RemoveResult(ctx context.Context, key string) error {
	return Retry(ctx, func(ctx context.Context) error { return q.Results.Delete(ctx, key) })
}

// Purge removes the tasks and results of past rounds. If it fails, the next call does so.
func (q *Queue) Purge(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, wire.Heartbeat)
	defer cancel()
	if results, err := q.link.JS.Stream(ctx, "KV_"+wire.ResultsName(q.job)); err == nil {
		_ = results.Purge(ctx)
		_ = q.stream.Purge(ctx)
	}
}

// Remove removes the job, and those that were abandoned long ago. It does what it
// can: a job that stays is removed as one of those.
func (q *Queue) Remove(ctx context.Context) {
	jobs := []wire.Name{q.job}
	for info := range q.link.JS.ListStreams(ctx, jetstream.WithStreamListSubject("$KV.*."+cutKey)).Info() {
		job, ours := strings.CutPrefix(info.Config.Name, "KV_"+wire.ResultsName(""))
		if ours && time.Since(info.Created) > KeptFor && time.Since(info.State.LastTime) > KeptFor {
			jobs = append(jobs, wire.Name(job))
		}
	}
	for _, job := range jobs {
		_ = q.link.JS.DeleteStream(ctx, wire.QueueName(job))
		_ = q.link.JS.DeleteKeyValue(ctx, wire.ResultsName(job))
	}
}
