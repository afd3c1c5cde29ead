package queue

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// createRedundant creates a stream or a bucket on three servers if the cluster has that many,
// so that it survives the loss of one.
func createRedundant[T any](ctx context.Context, l *Link, create func(ctx context.Context, servers int) (T, error)) (T, error) {
	if l.Conn.ConnectedClusterName() != "" {
		value, err := create(ctx, 3)
		if _, refused := errors.AsType[*jetstream.APIError](err); !refused || Transient(err) {
			return value, err
		}
	}
	return create(ctx, 1)
}

// Bucket opens a key-value bucket, and makes it if need be.
func (l *Link) Bucket(ctx context.Context, config jetstream.KeyValueConfig) (jetstream.KeyValue, error) {
	kv, err := l.JS.KeyValue(ctx, config.Bucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		kv, err = createRedundant(ctx, l, func(ctx context.Context, servers int) (jetstream.KeyValue, error) {
			config.Replicas = servers
			return l.JS.CreateKeyValue(ctx, config)
		})
	}
	if errors.Is(err, jetstream.ErrBucketExists) {
		return l.JS.KeyValue(ctx, config.Bucket)
	}
	return kv, err
}

// A Watch follows keys of a bucket. Its owner renews it when it has been quiet for
// long, because a watch does not notice at once that its server is gone.
type Watch struct {
	Updates <-chan jetstream.KeyValueEntry // nil if it could not start
	stop    func()
}

// Renew starts the watch, in place of any that runs.
func (w *Watch) Renew(ctx context.Context, kv jetstream.KeyValue, keys string, opts ...jetstream.WatchOpt) {
	w.Close()
	ctx, cancel := context.WithCancel(ctx)
	slow := time.AfterFunc(RequestTime, cancel)
	watcher, err := kv.Watch(ctx, keys, opts...)
	slow.Stop()
	if err != nil {
		cancel()
		return
	}
	w.Updates = watcher.Updates()
	w.stop = func() {
		cancel()
		go func() {
			for range watcher.Updates() { // or its goroutine could wait for ever
			}
		}()
	}
}

// Close stops the watch.
func (w *Watch) Close() {
	if w.stop != nil {
		w.stop()
	}
	*w = Watch{}
}
