package worker

import "go.temporal.io/sdk/interceptor"

// outbound intercepts the calls that a workflow makes.
type outbound = interceptor.WorkflowOutboundInterceptor

// wrapOutbound returns an interceptor that does nothing but install the one that wrap makes.
func wrapOutbound(
	next interceptor.WorkflowInboundInterceptor, wrap func(interceptor.WorkflowOutboundInterceptorBase) outbound,
) interceptor.WorkflowInboundInterceptor {
	return &wrapping{interceptor.WorkflowInboundInterceptorBase{Next: next}, wrap}
}

type wrapping struct {
	interceptor.WorkflowInboundInterceptorBase
	wrap func(interceptor.WorkflowOutboundInterceptorBase) outbound
}

func (w *wrapping) Init(next outbound) error {
	return w.Next.Init(w.wrap(interceptor.WorkflowOutboundInterceptorBase{Next: next}))
}
