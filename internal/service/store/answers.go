package store

import (
	"errors"
	"net/http"

	"cloud.google.com/go/storage"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"gocloud.dev/gcerrors"
	"google.golang.org/api/googleapi"
)

// statusOf returns the HTTP status with which a bucket answered, or 0 if it did not.
func statusOf(err error) int {
	// Only S3's own answers have a host ID, and not those of a source of credentials.
	var amazon interface {
		HTTPStatusCode() int
		ServiceHostID() string
	}
	var google *googleapi.Error
	var azure *azcore.ResponseError
	switch {
	case errors.As(err, &amazon):
		return amazon.HTTPStatusCode()
	case errors.As(err, &google):
		return google.Code
	case errors.Is(err, storage.ErrObjectNotExist), errors.Is(err, storage.ErrBucketNotExist):
		return http.StatusNotFound
	case errors.As(err, &azure):
		return azure.StatusCode
	}
	return 0
}

// isMissing reports whether the store said that the object, or its bucket, is not there.
//
// Only a 404 does. gocloud 0.46 also says NotFound for any S3 error with "301" in
// its text, for a 403 from Google, and when Azure's name cannot be resolved.
func (s *Store) isMissing(err error) bool {
	if s.where.folder != "" {
		return gcerrors.Code(err) == gcerrors.NotFound
	}
	return statusOf(err) == http.StatusNotFound
}

// isFinal reports whether asking again would get the same answer.
func (s *Store) isFinal(err error) bool {
	switch statusOf(err) {
	case http.StatusMovedPermanently, http.StatusUnauthorized, http.StatusForbidden:
		return true
	}
	switch gcerrors.Code(err) {
	case gcerrors.PermissionDenied, gcerrors.InvalidArgument, gcerrors.FailedPrecondition:
		return true
	}
	return s.isMissing(err)
}
