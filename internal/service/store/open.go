package store

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"gocloud.dev/blob"
	_ "gocloud.dev/blob/azureblob" // azblob://
	"gocloud.dev/blob/fileblob"
	_ "gocloud.dev/blob/gcsblob" // gs://
	_ "gocloud.dev/blob/s3blob"  // s3://

	"github.com/neur2sp/neur2sp/internal/fault"
)

// openLimit is how long a bucket may take to answer its first request.
const openLimit = 15 * time.Second

// credentials says, for each cloud scheme, where its credentials come from.
var credentials = map[string]string{
	"s3":     "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or an AWS profile",
	"gs":     "GOOGLE_APPLICATION_CREDENTIALS",
	"azblob": "AZURE_STORAGE_ACCOUNT with AZURE_STORAGE_KEY or AZURE_STORAGE_SAS_TOKEN",
}

// publicParameters lists the URL parameters whose values may be shown.
var publicParameters = []string{
	"accelerate", "anonymous", "cdn", "disable_https", "domain", "dualstack", "endpoint", "fips", "hostname_immutable",
	"localemu", "prefix", "profile", "protocol", "rate_limiter_capacity", "region", "request_checksum_calculation",
	"response_checksum_validation", "s3ForcePathStyle", "ssetype", "storage_account", "universe_domain",
	"use_path_style",
}

// Open opens the store at a folder's path, or at a file://, s3://, gs:// or
// azblob:// URL. A missing folder is made; a bucket must exist and answer. A
// path after the bucket's name is a prefix for every key.
func Open(ctx context.Context, address string) (*Store, error) {
	where, err := locate(address)
	if err != nil {
		return nil, fault.Input(err)
	}
	s := &Store{where: where, notes: &recentNotes{}}
	if where.folder != "" {
		// A temporary file beside its target can always be renamed onto it.
		s.bucket, err = fileblob.OpenBucket(where.folder, &fileblob.Options{
			CreateDir: true, NoTempDir: true, Metadata: fileblob.MetadataDontWrite,
		})
		if err != nil {
			return nil, fault.Inputf("cannot keep the store in %s: %w; "+
				"name a folder that you can write to with --store", s, err)
		}
		return s, nil
	}

	cure := "check the bucket's name, the URL's parameters and the credentials (" + credentials[where.url.Scheme] + ")"
	// Some drivers keep the context, to refresh their tokens.
	if s.bucket, err = blob.OpenBucket(context.WithoutCancel(ctx), where.url.String()); err != nil {
		return nil, fault.Inputf("cannot open the store %s: %s; %s", s, where.scrub(err), cure)
	}
	tuneClient(s.bucket)
	prefix := strings.Trim(where.url.Path, "/")
	if prefix != "" {
		s.bucket = blob.PrefixedBucket(s.bucket, prefix+"/")
	}
	limited, cancel := context.WithTimeout(ctx, openLimit)
	defer cancel()
	err = s.retry(limited, "listing", func(ctx context.Context) error {
		_, _, err := s.bucket.ListPage(ctx, blob.FirstPageToken, 1, nil)
		return err
	})
	if err == nil {
		return s, nil
	}
	_ = s.Close()
	if errors.Is(err, ErrNotFound) {
		return nil, fault.Inputf("the bucket of the store %s does not exist: create it, or correct its name", s)
	}
	return nil, fmt.Errorf("cannot reach the store %s: %w; %s", s, err, cure)
}

// location is a parsed address: a folder, or a bucket's URL.
type location struct {
	folder string
	url    *url.URL
	shown  string
}

func locate(address string) (location, error) {
	if address == "" {
		return location{}, errors.New("the store's address is empty: give a folder or a bucket's URL")
	}
	if !strings.Contains(address, "://") {
		folder, err := filepath.Abs(address)
		return location{folder: folder, shown: folder}, err
	}
	u, err := url.Parse(address)
	if err != nil {
		// The parser's message quotes the URL, which may hold a secret.
		return location{}, errors.New("the store's URL is malformed: write it as s3://BUCKET/PREFIX?region=REGION, " +
			"with credentials in the environment")
	}
	if u.Scheme == "file" {
		if u.Host == "localhost" {
			u.Host = ""
		}
		return locate(u.Host + u.Path)
	}
	if credentials[u.Scheme] == "" {
		return location{}, fmt.Errorf("no store has the scheme %q: give a folder, or a file://, s3://, "+
			"gs:// or azblob:// URL", u.Scheme)
	}
	// Google's access_id is an e-mail address, and no secret.
	inAddress := strings.Contains(address, "@") && u.Query().Get("access_id") == ""
	inEndpoint := strings.Contains(u.Query().Get("endpoint"), "@")
	if inAddress || inEndpoint {
		return location{}, fmt.Errorf("the store's URL holds credentials: take them out, and set %s",
			credentials[u.Scheme])
	}
	return location{url: u, shown: u.Scheme + "://" + u.Host + u.Path}, nil
}

// requestQuery matches the query of a request's URL, in which Azure's client puts the SAS token.
var requestQuery = regexp.MustCompile(`(https?://[^\s"?]*)\?[^\s"]*`)

// scrub returns err's text without the URL's query or any value in it that may be secret.
func (l location) scrub(err error) string {
	text := fmt.Sprint(err)
	if l.url == nil {
		return text
	}
	text = strings.ReplaceAll(text, l.url.String(), l.shown)
	text = requestQuery.ReplaceAllString(text, "$1")
	for name, values := range l.url.Query() {
		for _, value := range values {
			if value != "" && !slices.Contains(publicParameters, name) {
				text = strings.NewReplacer(value, "[hidden]", url.QueryEscape(value), "[hidden]").Replace(text)
			}
		}
	}
	return text
}
