package devserver

import (
	"context"
	"errors"
	"io/fs"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/server/common/authorization"
	"go.temporal.io/server/common/cluster"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/dynamicconfig"
	"go.temporal.io/server/common/log"
	"go.temporal.io/server/common/membership/static"
	"go.temporal.io/server/common/metrics"
	sqliteplugin "go.temporal.io/server/common/persistence/sql/sqlplugin/sqlite"
	"go.temporal.io/server/common/primitives"
	"go.temporal.io/server/common/testing/freeport"
	"go.temporal.io/server/schema/sqlite"
	"go.temporal.io/server/temporal"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/neur2sp/neur2sp/internal/service/connect"
)

const (
	clusterName = "neur2sp"
	// Temporal cannot migrate SQLite, so each version of its schema has its own file.
	databaseFile = "schema-" + sqlite.Version + "-" + sqlite.VisibilityVersion + ".db"
	// retention is how long an ended run can be listed and reported on.
	retention = 90 * 24 * time.Hour
	// unlimited is a rate that one machine does not reach.
	unlimited = 100_000
)

// tuning fits a server that is built for clusters to one machine.
func tuning() dynamicconfig.StaticClient {
	return dynamicconfig.StaticClient{
		// The version check is the server's only traffic to the outside.
		dynamicconfig.EnableServerVersionCheck.Key(): false,
		// These workers tidy a busy cluster, and take a third of the time to start. The
		// history service closes a workflow's children by itself.
		dynamicconfig.TaskQueueScannerEnabled.Key():       false,
		dynamicconfig.HistoryScannerEnabled.Key():         false,
		dynamicconfig.EnableParentClosePolicyWorker.Key(): false,
		// With several partitions a task can wait in one while the few pollers sit in the others.
		dynamicconfig.MatchingNumTaskqueueReadPartitions.Key():  1,
		dynamicconfig.MatchingNumTaskqueueWritePartitions.Key(): 1,
		// The default, 20 reads a second, would add up to 50 ms to every step of a workflow.
		dynamicconfig.TransferProcessorMaxPollRPS.Key():                  1000,
		dynamicconfig.FrontendRPS.Key():                                  unlimited,
		dynamicconfig.FrontendMaxNamespaceRPSPerInstance.Key():           unlimited,
		dynamicconfig.MatchingRPS.Key():                                  unlimited,
		dynamicconfig.HistoryRPS.Key():                                   unlimited,
		dynamicconfig.FrontendMaxNamespaceVisibilityRPSPerInstance.Key(): 1000,
		// A stopping worker then gets an answer to each of its polls, and drops no task in flight.
		dynamicconfig.EnableCancelWorkerPollsOnShutdown.Key(): true,
		// The same command, given again at once, reuses its workflow's ID.
		dynamicconfig.WorkflowIdReuseMinimalInterval.Key(): time.Duration(0),
	}
}

// newTemporal prepares the database and a server on private loopback ports.
// Its calls end when serving does.
func newTemporal(
	serving context.Context, dir, namespace string, logger log.Logger,
) (server temporal.Server, frontend string, err error) {
	database, err := openDatabase(dir, namespace)
	if err != nil {
		return nil, "", err
	}
	// Static membership spares the gossip ring, which would wait for an earlier owner to time out.
	services, hosts := map[string]config.Service{}, map[primitives.ServiceName]static.Hosts{}
	for _, name := range temporal.DefaultServices {
		private := freeport.MustGetFreePort()
		services[name] = config.Service{RPC: config.RPC{GRPCPort: private, BindOnIP: loopback}}
		hosts[primitives.ServiceName(name)] = static.SingleLocalHost(net.JoinHostPort(loopback, strconv.Itoa(private)))
	}
	frontend = hosts[primitives.FrontendService].Self
	server, err = temporal.NewServer(
		temporal.WithConfig(&config.Config{
			Global: config.Global{Membership: config.Membership{BroadcastAddress: loopback}},
			Persistence: config.Persistence{
				DefaultStore: "sqlite", VisibilityStore: "sqlite", NumHistoryShards: 1,
				DataStores: map[string]config.DataStore{"sqlite": {SQL: database}},
			},
			ClusterMetadata: &cluster.Config{
				FailoverVersionIncrement: 10, MasterClusterName: clusterName, CurrentClusterName: clusterName,
				ClusterInformation: map[string]cluster.ClusterInformation{
					clusterName: {Enabled: true, InitialFailoverVersion: 1, RPCAddress: frontend},
				},
			},
			DCRedirectionPolicy: config.DCRedirectionPolicy{Policy: "noop"},
			Services:            services,
			PublicClient:        config.PublicClient{HostPort: frontend},
		}),
		temporal.ForServices(temporal.DefaultServices),
		temporal.WithStaticHosts(hosts),
		temporal.WithLogger(logger),
		temporal.WithCustomMetricsHandler(metrics.NoopMetricsHandler),
		temporal.WithDynamicConfigClient(tuning()),
		temporal.WithChainedFrontendGrpcInterceptors(endWith(serving)),
		temporal.WithAuthorizer(authorization.NewNoopAuthorizer()),
		temporal.WithClaimMapper(func(*config.Config) authorization.ClaimMapper {
			return authorization.NewNoopClaimMapper()
		}),
	)
	return server, frontend, err
}

// endWith ends every call when serving ends. A stopping server would otherwise
// wait for the long polls of its own system workers.
func endWith(serving context.Context) grpc.UnaryServerInterceptor {
	return func(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(serving, cancel)()
		return handle(ctx, request)
	}
}

// openDatabase makes the database and the namespace if they are missing.
func openDatabase(dir, namespace string) (*config.SQL, error) {
	path := filepath.Join(dir, databaseFile)
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		if err := createDatabase(path); err != nil {
			return nil, err
		}
	}
	// A write-ahead log keeps the file sound through a crash with no sync at each commit.
	database := sqliteAt(path, "wal", "normal")
	attributes := map[string]enums.IndexedValueType{}
	for _, name := range connect.SearchAttributes() {
		attributes[name] = enums.INDEXED_VALUE_TYPE_KEYWORD
	}
	for _, name := range []string{"default", namespace} {
		ns, err := sqlite.NewNamespaceConfig(clusterName, name, false, attributes)
		if err != nil {
			return nil, err
		}
		ns.Detail.Config.Retention = durationpb.New(retention)
		if err := sqlite.CreateNamespaces(database, ns); err != nil {
			return nil, err
		}
	}
	return database, nil
}

// createDatabase builds the schema aside, so that a kill leaves no half of it.
func createDatabase(path string) error {
	draft, err := os.CreateTemp(filepath.Dir(path), "draft-*.db")
	if err != nil {
		return err
	}
	err = errors.Join(sqlite.SetupSchema(sqliteAt(draft.Name(), "off", "off")), draft.Sync(), draft.Close())
	if err != nil {
		return errors.Join(err, os.Remove(draft.Name()))
	}
	return os.Rename(draft.Name(), path)
}

func sqliteAt(path, journal, synchronous string) *config.SQL {
	return &config.SQL{
		PluginName:   sqliteplugin.PluginName,
		DatabaseName: (&url.URL{Path: path}).EscapedPath(),
		ConnectAttributes: map[string]string{
			"mode": "rwc", "journal_mode": journal, "synchronous": synchronous, "busy_timeout": "10000",
		},
	}
}
