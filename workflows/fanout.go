package workflows

import (
	"fmt"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/service/config"
)

const (
	// inlineShards is the most shards that a job adds to its own workflow's history.
	inlineShards = 64
	// A larger job is dealt to about childrenPerJob child workflows, so that
	// progress moves in small steps, of at most maxChildShards shards each.
	childrenPerJob = 50
	maxChildShards = 1000
)

// route sends the activities of ctx to a role's queue, under a summary for the UI.
func route(ctx workflow.Context, routing activities.Routing, role, summary string) workflow.Context {
	policy := routing.Retry.For(role)
	ctx = workflow.WithValue(ctx, storeMarkKey{}, routing.Store)
	return workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		TaskQueue:              routing.Queues.For(role),
		Summary:                summary,
		StartToCloseTimeout:    policy.Timeout,
		ScheduleToCloseTimeout: timeLeft(ctx),
		HeartbeatTimeout:       policy.Heartbeat,
		RetryPolicy: &temporal.RetryPolicy{
			InitialInterval:    policy.InitialInterval,
			MaximumInterval:    policy.MaximumInterval,
			BackoffCoefficient: policy.Backoff,
			MaximumAttempts:    int32(policy.Attempts),
		},
	})
}

// call runs one activity to its end.
func call[T any](
	ctx workflow.Context, routing activities.Routing, role, summary string, activity any, args ...any,
) (T, error) {
	var out T
	ctx = route(ctx, routing, role, summary)
	for {
		err := workflow.ExecuteActivity(ctx, activity, args...).Get(ctx, &out)
		if !failed(err, activities.WrongStoreError) {
			return out, err
		}
		ctx = outlastRefusals(ctx)
	}
}

// each calls f for 0 to n-1 in order, with at most window calls under way. The
// first error cancels the others.
func each(ctx workflow.Context, n, window int, f func(ctx workflow.Context, i int) error) error {
	inner, cancel := workflow.WithCancel(ctx)
	defer cancel()
	var first error
	next := 0
	group := workflow.NewWaitGroup(ctx)
	for range min(n, max(1, window)) {
		group.Go(inner, func(ctx workflow.Context) {
			for next < n && first == nil {
				next++
				err := f(ctx, next-1)
				if err != nil && first == nil {
					first = err
					cancel()
				}
			}
		})
	}
	group.Wait(ctx)
	return first
}

// ShardRange is a run of one job's shards.
type ShardRange struct {
	activities.Job
	// Activity names the activity that does a shard, and Title what it is for.
	Activity, Title string
	From, To        int
	Routing         activities.Routing
	// Deadline, if set, is when the shards are cut off.
	Deadline time.Time `json:",omitzero"`
}

// Shards does a range of shards. It keeps a large job out of its parent's history.
func Shards(ctx workflow.Context, r ShardRange) (activities.Done, error) {
	var total activities.Done
	ctx = workflow.WithValue(ctx, deadlineKey{}, r.Deadline)
	if err := checkRouting(r.Routing); err != nil {
		return total, err
	}
	err := r.run(ctx, func(d activities.Done) {
		total.Size += d.Size
		total.Reused += d.Reused
	})
	return total, err
}

func (r ShardRange) run(ctx workflow.Context, report tally) error {
	return each(ctx, r.To-r.From, r.Routing.FanOut, func(ctx workflow.Context, i int) error {
		shard := activities.Shard{Job: r.Job, Index: r.From + i}
		summary := fmt.Sprintf("%s, shard %d of %d", r.Title, shard.Index+1, r.Shards)
		done, err := call[activities.Done](ctx, r.Routing, config.Label, summary, r.Activity, shard)
		report(done)
		return err
	})
}

// shards does all of a job's shards, and counts them into the step under way.
func (r *run) shards(ctx workflow.Context, activity, title string, job activities.Job) error {
	return r.deal(ctx, activity, title, job, func(d activities.Done) { r.advance(ctx, d) })
}

// tally is told of each part of a job that ends.
type tally func(activities.Done)

func uncounted(activities.Done) {}

// deal does all of a job's shards, here or in child workflows.
func (r *run) deal(ctx workflow.Context, activity, title string, job activities.Job, report tally) error {
	whole := ShardRange{Job: job, Activity: activity, Title: title, To: job.Shards, Routing: r.Routing}
	whole.Deadline = deadline(ctx)
	if job.Shards <= inlineShards {
		return whole.run(ctx, report)
	}
	r.jobs++
	number := r.jobs
	size := min(max(job.Shards/childrenPerJob, inlineShards/2), maxChildShards)
	// Two children at least, so that one's last shards never leave workers idle.
	together := min(r.Routing.FanOut, max(2, r.Routing.FanOut/size))
	return each(ctx, (job.Shards+size-1)/size, together, func(ctx workflow.Context, i int) error {
		part := whole
		part.From, part.To = i*size, min((i+1)*size, job.Shards)
		part.Routing.FanOut = r.Routing.FanOut / max(1, together)
		name := fmt.Sprintf("job-%d-shards-%d-%d", number, part.From+1, part.To)
		summary := fmt.Sprintf("%s, shards %d to %d of %d", title, part.From+1, part.To, job.Shards)
		var done activities.Done
		err := workflow.ExecuteChildWorkflow(child(ctx, name, summary), Shards, part).Get(ctx, &done)
		report(done)
		return err
	})
}
