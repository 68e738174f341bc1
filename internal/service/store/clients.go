package store

import (
	"context"

	"cloud.google.com/go/storage"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go/middleware"
	"gocloud.dev/blob"
)

// tuneClient adjusts the cloud's own client behind a bucket. Its retries pause for
// seconds, and Google's have no limit, so the store's replace them.
func tuneClient(bucket *blob.Bucket) {
	var amazon *s3.Client
	if bucket.As(&amazon) {
		*amazon = *s3.New(amazon.Options(), func(o *s3.Options) {
			o.Retryer = aws.NopRetryer{}
			if o.RequestChecksumCalculation == aws.RequestChecksumCalculationWhenRequired {
				o.APIOptions = append(o.APIOptions, omitChecksums)
			}
		})
	}
	var google *storage.Client
	if bucket.As(&google) {
		google.SetRetry(storage.WithPolicy(storage.RetryNever))
	}
}

// singleTry turns off the retries of Azure's client, which takes that setting from the context.
func singleTry(ctx context.Context) context.Context {
	return policy.WithRetryOptions(ctx, policy.RetryOptions{MaxRetries: -1})
}

// omitChecksums takes back the CRC32 that the uploader of gocloud 0.46 asks for
// whatever the settings say. Some S3-compatible stores reject it.
func omitChecksums(stack *middleware.Stack) error {
	omit := func(ctx context.Context, in middleware.InitializeInput, next middleware.InitializeHandler) (
		middleware.InitializeOutput, middleware.Metadata, error,
	) {
		switch request := in.Parameters.(type) {
		case *s3.PutObjectInput:
			request.ChecksumAlgorithm = ""
		case *s3.CreateMultipartUploadInput:
			request.ChecksumAlgorithm = ""
		case *s3.UploadPartInput:
			request.ChecksumAlgorithm = ""
		}
		return next.HandleInitialize(ctx, in)
	}
	return stack.Initialize.Add(middleware.InitializeMiddlewareFunc("OmitChecksums", omit), middleware.Before)
}

// writerOptions are those of every write.
func (s *Store) writerOptions() *blob.WriterOptions {
	options := &blob.WriterOptions{ContentType: "application/octet-stream"}
	if s.where.url != nil && s.where.url.Scheme == "gs" {
		// Google's client would allocate 16 MiB for each write, to retry from.
		options.BufferSize = -1
	}
	return options
}
