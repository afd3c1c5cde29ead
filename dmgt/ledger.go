package dmgt

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// A ledger is what JetStream holds of a job: a work queue of its tasks, with a
// consumer for each part, and a bucket of its recipe and results. Only the results
// say what is done, since both the old and the new holder of a task whose lease
// ran out can acknowledge it. So a master can always make the queue anew.
type ledger struct {
	link    *link
	job     name
	lease   time.Duration
	results jetstream.KeyValue
	queue   jetstream.Stream
	parts   map[int]bool // that have a consumer
}

const recipeKey = "recipe"

func openLedger(ctx context.Context, l *link, job name, lease time.Duration) (*ledger, error) {
	results, err := persist(ctx, func(ctx context.Context) (jetstream.KeyValue, error) {
		// The limit also keeps the server's buffers for the bucket small.
		return l.bucket(ctx, jetstream.KeyValueConfig{Bucket: resultsName(job), MaxBytes: 32 << 20})
	})
	return &ledger{link: l, job: job, lease: lease, results: results}, err
}

func (l *ledger) recipe(ctx context.Context) (r recipe, found bool, err error) {
	entry, err := persist(ctx, func(ctx context.Context) (jetstream.KeyValueEntry, error) { return l.results.Get(ctx, recipeKey) })
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return r, false, nil
	} else if err != nil {
		return r, false, err
	}
	_, err = decode(entry.Value(), &r)
	return r, err == nil, nil
}

func (l *ledger) keepRecipe(ctx context.Context, r recipe) error {
	_, err := persist(ctx, func(ctx context.Context) (uint64, error) { return l.results.Put(ctx, recipeKey, encode(r)) })
	return err
}

// openQueue makes an empty queue in place of any that there is.
func (l *ledger) openQueue(ctx context.Context) (err error) {
	err = insist(ctx, func(ctx context.Context) error { return l.link.js.DeleteStream(ctx, queueName(l.job)) })
	if err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
		return err
	}
	l.parts = map[int]bool{}
	l.queue, err = persist(ctx, func(ctx context.Context) (jetstream.Stream, error) {
		return replicated(ctx, l.link, func(ctx context.Context, replicas int) (jetstream.Stream, error) {
			return l.link.js.CreateStream(ctx, jetstream.StreamConfig{
				Name: queueName(l.job), Subjects: []string{taskSubject(l.job, "*")},
				Retention: jetstream.WorkQueuePolicy, Storage: jetstream.MemoryStorage, Replicas: replicas,
			})
		})
	})
	return err
}

// openPart lets clients take the tasks of a part.
func (l *ledger) openPart(ctx context.Context, part int) error {
	if l.parts[part] {
		return nil
	}
	_, err := persist(ctx, func(ctx context.Context) (jetstream.Consumer, error) {
		return l.queue.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{
			Durable: consumerName(part), FilterSubject: taskSubject(l.job, part),
			AckPolicy: jetstream.AckExplicitPolicy, AckWait: l.lease, MaxAckPending: -1, MaxWaiting: maxCores,
		})
	})
	l.parts[part] = err == nil
	return err
}

// enqueue adds tasks to the queue. One that gets there twice is only done twice.
func (l *ledger) enqueue(ctx context.Context, tasks []task) error {
	for _, t := range tasks {
		_, err := persist(ctx, func(ctx context.Context) (*jetstream.PubAck, error) {
			ack, err := l.link.js.Publish(ctx, taskSubject(l.job, t.Part), encode(t))
			if errors.Is(err, jetstream.ErrNoStreamResponse) {
				if _, missing := l.queue.Info(ctx); errors.Is(missing, jetstream.ErrStreamNotFound) {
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

// drained reports whether the queue has no task left, or is gone.
func (l *ledger) drained(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, beat)
	defer cancel()
	info, err := l.queue.Info(ctx)
	return errors.Is(err, jetstream.ErrStreamNotFound) || err == nil && (info.State.Msgs == 0 || info.State.Consumers < len(l.parts))
}

// gone reports whether the bucket of results no longer exists.
func (l *ledger) gone(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, beat)
	defer cancel()
	_, err := l.link.js.KeyValue(ctx, resultsName(l.job))
	return errors.Is(err, jetstream.ErrBucketNotFound)
}

// strike removes a result, so that another can be made.
func (l *ledger) strike(ctx context.Context, key string) error {
	return insist(ctx, func(ctx context.Context) error { return l.results.Delete(ctx, key) })
}

// tidy empties the queue and the bucket between rounds. If it fails, the next time does.
func (l *ledger) tidy(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, beat)
	defer cancel()
	if results, err := l.link.js.Stream(ctx, "KV_"+resultsName(l.job)); err == nil {
		_ = results.Purge(ctx)
		_ = l.queue.Purge(ctx)
	}
}

// remove removes the job, and those that were abandoned long ago. It does what it
// can: a job that stays is removed as one of those.
func (l *ledger) remove(ctx context.Context) {
	jobs := []name{l.job}
	for info := range l.link.js.ListStreams(ctx, jetstream.WithStreamListSubject("$KV.*."+recipeKey)).Info() {
		job, ours := strings.CutPrefix(info.Config.Name, "KV_"+resultsName(""))
		if ours && time.Since(info.Created) > keptFor && time.Since(info.State.LastTime) > keptFor {
			jobs = append(jobs, name(job))
		}
	}
	for _, job := range jobs {
		_ = l.link.js.DeleteStream(ctx, queueName(job))
		_ = l.link.js.DeleteKeyValue(ctx, resultsName(job))
	}
}
