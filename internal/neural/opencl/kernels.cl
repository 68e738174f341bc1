// The operations of package kernel, which defines them. No kernel uses atomics,
// and each sum has a fixed order, so a device gives the same bits every time.
// Comparisons stand in for fmin and fmax wherever those would hide a NaN.

// A slice arrives as a buffer, which is null if it is empty, and an offset.
#define FLOATS(name) __global float *name##_buffer, int name##_offset
#define INTS(name) __global const int *name##_buffer, int name##_offset
#define AT(name) (name##_buffer + name##_offset)
#define GIVEN(name) (name##_buffer != 0)

// The last group has items to spare.
#define ITEM(n) const int n = get_global_id(0); if (n >= items) return

static float4 gated(float4 x, float4 gate, float scale) { return select((float4)0.0f, scale * x, gate > 0.0f); }

__kernel void gather(int items, int width, FLOATS(dst), int dst_stride, FLOATS(table), int table_stride, INTS(index)) {
    ITEM(n);
    const int i = n / width, j = n % width;
    AT(dst)[i * dst_stride + j] = AT(table)[AT(index)[i] * table_stride + j];
}

__kernel void multiply(int items, int width, int terms, FLOATS(dst), int dst_stride, FLOATS(a), int a_row, int a_term,
                       FLOATS(b), int b_stride, FLOATS(start), int start_stride, int rectify, FLOATS(gate), float scale) {
    ITEM(n);
    const int i = n / width, j = n % width;
    const float4 zero = 0.0f;
    float4 sum = GIVEN(start) ? vload4(j, AT(start) + i * start_stride) : zero;
    for (int k = 0; k < terms; k++)
        sum += AT(a)[i * a_row + k * a_term] * vload4(j, AT(b) + k * b_stride);
    if (rectify)
        sum = select(sum, zero, sum <= zero);
    if (GIVEN(gate))
        sum = gated(sum, vload4(j, AT(gate) + i * dst_stride), scale);
    vstore4(sum, j, AT(dst) + i * dst_stride);
}

__kernel void transpose(int items, int width, FLOATS(dst), int dst_stride, FLOATS(src), int src_stride) {
    ITEM(n);
    const int i = n / width, j = n % width;
    AT(dst)[j * dst_stride + i] = AT(src)[i * src_stride + j];
}

__kernel void mix_rows(int items, int width, FLOATS(dst), int dst_stride, FLOATS(src), int src_stride,
                       INTS(starts), INTS(index), FLOATS(weights), FLOATS(gate), float scale) {
    ITEM(n);
    const int i = n / width, j = n % width;
    float4 sum = 0.0f;
    for (int k = AT(starts)[i]; k < AT(starts)[i + 1]; k++)
        sum += AT(weights)[k] * vload4(j, AT(src) + AT(index)[k] * src_stride);
    if (GIVEN(gate))
        sum = gated(sum, vload4(j, AT(gate) + i * dst_stride), scale);
    vstore4(sum, j, AT(dst) + i * dst_stride);
}

__kernel void sum_rows(int items, int rows, FLOATS(dst), FLOATS(src), int stride, FLOATS(weights), int accumulate) {
    ITEM(j);
    float sum = accumulate ? AT(dst)[j] : 0.0f;
    for (int i = 0; i < rows; i++)
        sum += (GIVEN(weights) ? AT(weights)[i] : 1.0f) * AT(src)[i * stride + j];
    AT(dst)[j] = sum;
}

__kernel void dot_rows(int items, int width, FLOATS(dst), FLOATS(src), int stride, FLOATS(v), FLOATS(bias)) {
    ITEM(i);
    float sum = 0.0f;
    for (int j = 0; j < width; j++)
        sum += AT(src)[i * stride + j] * AT(v)[j];
    AT(dst)[i] = sum + (GIVEN(bias) ? AT(bias)[0] : AT(dst)[i]);
}

__kernel void add(int items, FLOATS(dst), FLOATS(a), FLOATS(b)) {
    ITEM(i);
    AT(dst)[i] = AT(a)[i] + AT(b)[i];
}

__kernel void pass_gate(int items, FLOATS(dst), FLOATS(src), FLOATS(gate), float scale) {
    ITEM(i);
    AT(dst)[i] = AT(gate)[i] > 0.0f ? scale * AT(src)[i] : 0.0f;
}

__kernel void drop(int items, FLOATS(h), uint key, uint threshold, float scale) {
    ITEM(i);
    uint x = key + (uint)i * HASH_STEP;
    x = (x ^ (x >> 16)) * HASH_FIRST;
    x = (x ^ (x >> 13)) * HASH_SECOND;
    AT(h)[i] = (x >> 1) < threshold ? 0.0f : scale * AT(h)[i];
}

// One group takes the whole batch.
__kernel void compute_loss(int items, int count, FLOATS(predictions), FLOATS(labels), INTS(index),
                           float delta, float scale, FLOATS(gradient), FLOATS(totals)) {
    __local float2 shares[GROUP];
    const int item = get_local_id(0), group = get_local_size(0);
    float2 sum = 0.0f;
    for (int i = item; i < count; i += group) {
        __global const float *label = AT(labels) + LABEL_WIDTH * AT(index)[i];
        float r = AT(predictions)[i] - label[0];
        r = r > label[2] ? label[2] : r;
        const float size = fabs(r), clamped = size > delta ? delta : size;
        sum += label[1] * (float2)(clamped * (2.0f * size - clamped), size);
        AT(gradient)[i] = 2.0f * scale * label[1] * copysign(clamped, r);
    }
    shares[item] = sum;
    barrier(CLK_LOCAL_MEM_FENCE);
    if (item == 0) {
        for (int k = 1; k < group; k++)
            sum += shares[k];
        AT(totals)[0] = scale * sum.x;
        AT(totals)[1] = sum.y;
    }
}

static float flushed(float x) { return fabs(x) < NEGLIGIBLE ? 0.0f : x; }
static float at_least(float x, float least) { return x < least ? least : x; }

__kernel void update(int items, FLOATS(w), FLOATS(gradient), FLOATS(m), FLOATS(v), float l1, float l2, float mean_decay,
                     float mean_gain, float square_decay, float square_gain, float rate, float epsilon, float least) {
    ITEM(i);
    const float weight = AT(w)[i];
    const float g = flushed(AT(gradient)[i] + 2.0f * l2 * weight + l1 * sign(weight));
    const float mean = flushed(mean_decay * AT(m)[i] + mean_gain * g);
    const float square = at_least(square_decay * AT(v)[i] + square_gain * g * g, LEAST_SQUARE);
    AT(m)[i] = mean;
    AT(v)[i] = square;
    AT(w)[i] = at_least(flushed(weight - rate * mean / (sqrt(square) + epsilon)), least);
}
