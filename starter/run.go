package starter

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/workflows"
)

type runFlags struct {
	inputs                     inputFlags
	risk                       riskFlags
	goal                       goalFlags
	effort, file, budget       string
	trainScenarios, out        string
	models                     []string
	seed                       uint64
	extensive                  time.Duration
	marginals, certify, detach bool
	again                      bool
}

func (a *app) runCommand() *cobra.Command {
	var f runFlags
	cmd := &cobra.Command{
		Use:   "run PROBLEM",
		Short: "Learn a problem's recourse, decide, and verify the decision",
		Long: `Run the whole experiment: learn models of the second stage, decide with each and with
two simple baselines, recommend the best decision by its true objective, and prove how
far it can be from the optimum. --gap and --time-limit go on until either is met.

Labels and models are kept, so the same command resumes after an interruption, and
a run on other scenarios of the same problem only decides.` + problemHelp,
		Example: `  neur2sp run cflp_10_10
  neur2sp run cflp_10_10 --scenarios 1000 --test-set 3 --certify
  neur2sp run plant.cor --gap 0.1% --time-limit 10m
  neur2sp run plant.cor --train-scenarios history.csv --scenarios today.csv --out results
  neur2sp run pp --models nn-p --cvar 0.9 --cvar-weight 0.5 --budget 2m`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.run(cmd.Context(), args[0], &f) },
	}
	f.inputs.register(cmd)
	f.risk.register(cmd)
	f.goal.register(cmd, "end the whole command after this `TIME`, with the best decision and bound so far")
	a.deviceFlag(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.effort, "effort", "", "the recipe's `NAME`: quick, standard or paper (default standard)")
	flags.StringSliceVar(&f.models, "models", nil,
		"the `KINDS` to train, of nn-e, nn-p, icnn, lr and dual, or none (default: the recipe's)")
	flags.Uint64Var(&f.seed, "seed", 0, "the seed `N` of all labelling and training")
	flags.StringVar(&f.out, "out", "", "`DIR` for the models, decision, result and report (default: in NEUR2SP_HOME)")
	flags.StringVar(&f.file, "experiment", "", "YAML `FILE` that changes the recipe's knobs")
	flags.StringVar(&f.budget, "budget", "", "`LIMIT` on learning: a time such as 10m, or a number of labels")
	flags.StringVar(&f.trainScenarios, "train-scenarios", "", "learn from the scenarios in this table or stoch `FILE`")
	flags.BoolVar(&f.marginals, "marginals", false, "learn from the listed scenarios' independent marginals")
	flags.BoolVar(&f.certify, "certify", false,
		"add confidence intervals, and the values of information and of the stochastic solution")
	flags.DurationVar(&f.extensive, "extensive", 0,
		"also solve the full extensive form, for this `TIME`, to compare with")
	flags.BoolVar(&f.detach, "detach", false,
		"start the run, print its ID and leave; the same command attaches again")
	flags.BoolVar(&f.again, "again", false,
		"run it although it has finished before; stored labels and models are still reused")
	efforts := []string{experiment.Quick, experiment.Standard, experiment.Paper}
	_ = cmd.RegisterFlagCompletionFunc("effort", cobra.FixedCompletions(efforts, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func (a *app) run(ctx context.Context, arg string, f *runFlags) error {
	began := time.Now()
	job, err := a.readRun(arg, f)
	if err != nil {
		return fault.Input(err)
	}
	want := needWorker
	if f.detach {
		want = needClient
	}
	s, err := a.connect(ctx, want)
	if err != nil {
		return err
	}
	defer s.Close()
	if f.detach && !s.Lasting {
		return fault.Inputf("--detach needs a Temporal that outlives this command: " +
			"start `neur2sp server`, or give --address")
	}
	id := job.id()
	finished, err := s.finishedResult(ctx, id)
	if err != nil {
		return err
	}
	if finished != "" && !f.again {
		a.say("Run %s has finished before, and this is its result; --again runs it anew.", id)
		if f.detach {
			return a.printID(s, id)
		}
		return a.deliverFinished(ctx, s, id, finished, f.out)
	}
	// The limit is the whole command's, and reading and connecting have taken some of it.
	job.request.Spend(time.Since(began))
	started, err := job.start(ctx, s, id)
	if err != nil {
		return err
	}
	if f.detach {
		return a.announceDetached(ctx, s, started.GetID())
	}
	var outcome workflows.Outcome
	interim := &interimFile{app: a, store: s.Store, sense: job.problem.Sense, dir: s.runFolder(started.GetID(), f.out)}
	offer := func(p experiment.Progress) { interim.offer(ctx, p) }
	if err := a.follow(ctx, s, started, &outcome, offer); err != nil {
		return err
	}
	return a.deliver(ctx, s, outcome.Results[0], f.out, interim.withdraw)
}

// runJob is a run's input, read and checked before any server starts.
type runJob struct {
	request  activities.Request
	problem  *problems.Problem
	set      catalog.Set
	training *problems.Distribution
}

func (a *app) readRun(arg string, f *runFlags) (*runJob, error) {
	recipe, err := f.recipe()
	if err != nil {
		return nil, err
	}
	if f.extensive < 0 {
		return nil, fmt.Errorf("--extensive must be a positive time, not %v", f.extensive)
	}
	request := activities.Request{Recipe: recipe, Seed: f.seed, Certify: f.certify, Extensive: f.extensive}
	job := &runJob{request: request}
	job.request.Gap, job.request.TimeLimit = float64(f.goal.gap), time.Duration(f.goal.limit)
	if job.request.Risk, err = f.risk.measure(); err != nil {
		return nil, err
	}
	f.inputs.options.Table = f.trainScenarios
	if job.problem, job.set, err = f.inputs.load(arg); err != nil {
		return nil, err
	}
	if job.training, job.request.TrainedOn, err = a.trainingDistribution(job.problem, f); err != nil {
		return nil, err
	}
	return job, makeFolder(f.out)
}

func (f *runFlags) recipe() (experiment.Recipe, error) {
	recipe, err := experiment.ReadRecipe(f.file, f.effort)
	if err != nil {
		return recipe, err
	}
	if f.models != nil {
		recipe.Models = experiment.ParseModels(strings.Join(f.models, ","))
	}
	if f.budget != "" {
		if recipe, err = withBudget(recipe, f.budget); err != nil {
			return recipe, err
		}
	}
	return recipe, recipe.Validate()
}

// withBudget limits a recipe's learning to a number of labels or a time.
func withBudget(recipe experiment.Recipe, budget string) (experiment.Recipe, error) {
	if recipe.Labels.Protocol == experiment.Paper {
		return recipe, errors.New("the paper's protocol has no budget: set its sample counts in an --experiment file")
	}
	labels, err := strconv.Atoi(budget)
	if err == nil && labels < experiment.MinSolves {
		const format = "--budget must be at least %d labels, or a time with its unit such as 10m"
		return recipe, fmt.Errorf(format, experiment.MinSolves)
	}
	if err == nil {
		return recipe.WithLabels(labels), nil
	}
	recipe.Budget, err = time.ParseDuration(budget)
	if err != nil || recipe.Budget <= 0 {
		return recipe, fmt.Errorf("--budget must be a time such as 10m or a number of labels, not %q", budget)
	}
	const leastWork = 0.01
	recipe.Duals.Work = min(recipe.Duals.Work, max(leastWork, recipe.Budget.Seconds()/2))
	return recipe, nil
}

// trainingDistribution is nil, and has no description, when the run learns from the problem's own.
func (a *app) trainingDistribution(p *problems.Problem, f *runFlags) (*problems.Distribution, string, error) {
	if f.trainScenarios == "" && !f.marginals {
		return nil, "", nil
	}
	// A count would name a test set, which training must not see.
	if _, err := strconv.Atoi(f.trainScenarios); err == nil {
		return nil, "", errors.New("--train-scenarios takes a file, not a count: " +
			"leave it out to learn from the problem's own distribution")
	}
	set, err := catalog.Scenarios(p, f.trainScenarios, 0)
	if err != nil {
		return nil, "", fmt.Errorf("--train-scenarios: %w", err)
	}
	if f.trainScenarios == "" && !set.Whole {
		return nil, "", errors.New("--marginals needs listed scenarios, and this problem's are sampled: " +
			"give --train-scenarios too, or leave it out")
	}
	warn(a.stderr, set.Warnings...)
	label := experiment.Printable(set.Label)
	if f.marginals {
		return new(set.Marginals()), "the marginals of " + label, nil
	}
	return new(set.Joint()), label, nil
}

var unsafeInID = regexp.MustCompile(`[^A-Za-z0-9_]+`)

// id is a digest of the inputs, so that the same command finds its run again.
func (j *runJob) id() string {
	const nameLength, hashLength = 40, 8
	name := unsafeInID.ReplaceAllString(j.problem.Name, "-")
	hash := strings.TrimPrefix(store.Key("run", j.problem, j.set.Scenarios, j.training, j.request), "run/")
	return fmt.Sprintf("run-%s-%d-%s", name[:min(len(name), nameLength)], j.set.Len(), hash[:hashLength])
}

// start stores the inputs and starts the workflow, or attaches to the one that the
// same command already started.
func (j *runJob) start(ctx context.Context, s *session, id string) (client.WorkflowRun, error) {
	request, name := j.request, unsafeInID.ReplaceAllString(j.problem.Name, "-")
	scope := s.Store.Scope(id)
	stored, err := activities.NewRequest(ctx, scope, j.problem, j.set)
	if err == nil && j.training != nil {
		err = stored.TrainOn(ctx, scope, j.problem, *j.training)
	}
	if err != nil {
		return nil, err
	}
	request.Name, request.Sense, request.Huge = stored.Name, stored.Sense, stored.Huge
	request.Problem, request.Training, request.Sets = stored.Problem, stored.Training, stored.Sets
	if request.Routing, err = s.routingToStore(ctx); err != nil {
		return nil, err
	}
	return s.Client.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID:                       id,
		TaskQueue:                s.Config.Queues.Solve,
		WorkflowIDConflictPolicy: enums.WORKFLOW_ID_CONFLICT_POLICY_USE_EXISTING,
		Memo:                     map[string]any{"problem": request.Name},
		StaticSummary:            fmt.Sprintf("%s, %d scenarios, %s effort", name, j.set.Len(), request.Recipe.Effort),
	}, workflows.Experiment, request)
}

func (a *app) announceDetached(ctx context.Context, s *session, id string) error {
	a.checkPollers(ctx, s)
	a.say("Started. `neur2sp status %s` shows its progress, and `neur2sp result %[1]s` collects it.", id)
	a.say("The same command without --detach waits for the result.")
	return a.printID(s, id)
}

func (a *app) printID(s *session, id string) error {
	if a.json {
		return a.printJSON(map[string]string{"id": id, "ui": s.UI(id)})
	}
	_, err := fmt.Fprintln(a.stdout, id)
	return err
}
