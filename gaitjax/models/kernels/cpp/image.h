// Convolutions as Flax lays them out: [batch, height, width, feature], with a height of 1 for a
// signal. Here the features lie in the lanes, so no array needs to be transposed.
#pragma once

#include "kernel.h"
#include "product.h"

namespace gaitjax {

// One of the two axes that a kernel slides along.
struct Axis {
  Index length, taps, stride, dilation, before, after, padded, outputs;

  explicit Axis(Settings& settings)
      : length(settings.size()),
        taps(settings.size()),
        stride(settings.size()),
        dilation(settings.size()),
        before(settings.count()),
        after(settings.count()),
        padded(before + length + after) {
    const Index reach = times(taps - 1, dilation);
    require(reach < padded, "the kernel is longer than the input");
    outputs = (padded - reach - 1) / stride + 1;
  }
};

// Copies rows of `width` floats between two arrays whose rows start at different distances.
inline void copy_rows(const float* from, Index from_pitch, float* to, Index to_pitch, Index rows,
                      Index width) {
  if (from_pitch == width && to_pitch == width) {
    std::memcpy(to, from, rows * width * sizeof(float));
    return;
  }
  for (Index row = 0; row < rows; ++row) {
    std::memcpy(to + row * to_pitch, from + row * from_pitch, width * sizeof(float));
  }
}

inline float* floats(Vecs& vectors) { return reinterpret_cast<float*>(vectors.data()); }

// The places of one example. Outputs are worked out a line at a time, along the longer axis.
struct Plane {
  Axis down, across;
  Index inputs = times(down.length, across.length), padded = times(down.padded, across.padded);
  Index outputs = times(down.outputs, across.outputs), taps = times(down.taps, across.taps);
  bool lines_go_down = down.outputs > across.outputs;
  Index lines = lines_go_down ? across.outputs : down.outputs, line_length = outputs / lines;
  // From one output of a line to the next: among the padded inputs, and among the outputs.
  Index input_step = lines_go_down ? down.stride * across.padded : across.stride;
  Index output_step = lines_go_down ? across.outputs : 1;

  explicit Plane(Settings& settings) : down(settings), across(settings) {}

  Index first_output(Index line) const { return lines_go_down ? line : line * across.outputs; }

  // The padded input that a tap reads for a line's first output.
  Index first_input(Index line, Index tap) const {
    const Index start = line * (lines_go_down ? across.stride : down.stride * across.padded);
    return start + tap / across.taps * down.dilation * across.padded +
           tap % across.taps * across.dilation;
  }

  // The padding is never written, so it stays zero.
  void pad(const float* example, Index features, float* to, Index pitch) const {
    for (Index row = 0; row < down.length; ++row) {
      copy_rows(example + row * across.length * features, features, to + place_of(row) * pitch,
                pitch, across.length, features);
    }
  }

  void unpad(const float* from, Index pitch, float* example, Index features) const {
    for (Index row = 0; row < down.length; ++row) {
      copy_rows(from + place_of(row) * pitch, pitch, example + row * across.length * features,
                features, across.length, features);
    }
  }

 private:
  Index place_of(Index row) const { return (down.before + row) * across.padded + across.before; }
};

// Inputs: the images, and the [height, width, input, output] kernel.
class ImageConvolution {
 public:
  explicit ImageConvolution(Settings& settings)
      : batch_(settings.size()),
        inputs_(settings.size()),
        outputs_(settings.size()),
        plane_(settings) {}

  Signature signature() const {
    const Axis &down = plane_.down, &across = plane_.across;
    return {{{batch_, down.length, across.length, inputs_},
             {down.taps, across.taps, inputs_, outputs_}},
            {{batch_, down.outputs, across.outputs, outputs_}},
            0};
  }

  void forward(const Forward& call) {
    allocate();
    Lookahead::anew();
    copy_rows(call.inputs[1], outputs_, floats(weights_), output_pitch_, depth_, outputs_);
    for (Index example = 0; example < batch_; ++example) {
      plane_.pad(call.inputs[0] + example * plane_.inputs * inputs_, inputs_, floats(x_), inputs_);
      for (Index line = 0; line < plane_.lines; ++line) {
        for (Index tap = 0; tap < plane_.taps; tap += joined_taps_) {
          multiply({&weights_[tap * inputs_ * output_vectors_], 1, output_vectors_},
                   seen(line, tap), outputs_of(line),
                   {output_vectors_, joined_taps_ * inputs_, plane_.line_length},
                   tap ? kResult : kNothing);
        }
      }
      copy_rows(floats(y_), output_pitch_, call.outputs[0] + example * plane_.outputs * outputs_,
                outputs_, plane_.outputs, outputs_);
    }
  }

  void backward(const Backward& call) {
    allocate();
    Lookahead::anew();
    std::fill(weights_.begin(), weights_.end(), Vec{});  // They add up the kernel's gradient.
    if (call.d_inputs[0]) turn_the_kernel(call.inputs[1]);
    for (Index example = 0; example < batch_; ++example) {
      const Index first = example * plane_.inputs * inputs_;
      plane_.pad(call.inputs[0] + first, inputs_, floats(x_), inputs_);
      copy_rows(call.d_output + example * plane_.outputs * outputs_, outputs_, floats(y_),
                output_pitch_, plane_.outputs, outputs_);
      add_to_the_kernels_gradient();
      if (call.d_inputs[0]) pass_back(call.d_inputs[0] + first);
    }
    copy_rows(floats(weights_), output_pitch_, call.d_inputs[1], outputs_, depth_, outputs_);
  }

 private:
  static void multiply(Matrix<const Vec> left, Matrix<const float> right, Matrix<Vec> result,
                       Extent extent, Onto onto) {
    // A single vector of features needs more columns to keep the multipliers busy.
    if (extent.rows == 1)
      return product<float, 1, 2 * kLongSide>(left, right, result, extent, onto);
    product<float, kShortSide, kLongSide>(left, right, result, extent, onto);
  }

  void allocate() {
    x_.resize(vectors_for(times(plane_.padded, inputs_)));
    y_.resize(times(plane_.outputs, output_vectors_));
    weights_.resize(times(depth_, output_vectors_));
  }

  // [feature of the joined taps, output of the line]
  Matrix<const float> seen(Index line, Index tap) {
    return {floats(x_) + plane_.first_input(line, tap) * inputs_, 1, plane_.input_step * inputs_};
  }

  // [vector of features, output of the line]
  Matrix<Vec> outputs_of(Index line) {
    return {&y_[plane_.first_output(line) * output_vectors_], 1,
            plane_.output_step * output_vectors_};
  }

  void add_to_the_kernels_gradient() {
    for (Index line = 0; line < plane_.lines; ++line) {
      for (Index tap = 0; tap < plane_.taps; tap += joined_taps_) {
        multiply(outputs_of(line), seen(line, tap).transposed(),
                 {&weights_[tap * inputs_ * output_vectors_], 1, output_vectors_},
                 {output_vectors_, plane_.line_length, joined_taps_ * inputs_}, kResult);
      }
    }
  }

  // To [tap, output, input], so that the inputs lie in the lanes.
  void turn_the_kernel(const float* kernel) {
    turned_.resize(times(plane_.taps * outputs_, input_vectors_));
    float* turned = floats(turned_);
    for (Index tap = 0; tap < plane_.taps; ++tap) {
      for (Index input = 0; input < inputs_; ++input) {
        for (Index output = 0; output < outputs_; ++output) {
          turned[(tap * outputs_ + output) * input_vectors_ * kLanes + input] = *kernel++;
        }
      }
    }
  }

  // Each tap adds to the inputs that it has read, so a stride costs nothing.
  void pass_back(float* d_example) {
    dx_.assign(times(plane_.padded, input_vectors_), Vec{});
    for (Index line = 0; line < plane_.lines; ++line) {
      const float* dy = floats(y_) + plane_.first_output(line) * output_pitch_;
      for (Index tap = 0; tap < plane_.taps; ++tap) {
        multiply({&turned_[tap * outputs_ * input_vectors_], 1, input_vectors_},
                 {dy, 1, plane_.output_step * output_pitch_},
                 {&dx_[plane_.first_input(line, tap) * input_vectors_], 1,
                  plane_.input_step * input_vectors_},
                 {input_vectors_, outputs_, plane_.line_length}, kResult);
      }
    }
    plane_.unpad(floats(dx_), input_vectors_ * kLanes, d_example, inputs_);
  }

  const Index batch_, inputs_, outputs_;
  const Plane plane_;
  const Index input_vectors_ = vectors_for(inputs_), output_vectors_ = vectors_for(outputs_);
  const Index output_pitch_ = output_vectors_ * kLanes, depth_ = times(plane_.taps, inputs_);
  // Without a dilation, what a row of taps reads is one stretch of memory, and so one product.
  const Index joined_taps_ = plane_.across.dilation == 1 ? plane_.across.taps : 1;
  Vecs x_, y_, weights_, turned_, dx_;
};

// A filter for each feature. Inputs: the images, and the [height, width, 1, feature] kernel.
class ImageFilter {
 public:
  explicit ImageFilter(Settings& settings)
      : batch_(settings.size()), features_(settings.size()), plane_(settings) {}

  Signature signature() const {
    const Axis &down = plane_.down, &across = plane_.across;
    return {
        {{batch_, down.length, across.length, features_}, {down.taps, across.taps, 1, features_}},
        {{batch_, down.outputs, across.outputs, features_}},
        0};
  }

  void forward(const Forward& call) {
    allocate(call.inputs[1]);
    for (Index example = 0; example < batch_; ++example) {
      plane_.pad(call.inputs[0] + example * plane_.inputs * features_, features_, floats(x_),
                 pitch_);
      std::fill(y_.begin(), y_.end(), Vec{});
      each_tap([&](Index weight, Index input, Index output) {
        const Vec tap = weights_[weight];
        for (Index at = 0; at < plane_.line_length; ++at) {
          y_[output + at * output_step_] += tap * x_[input + at * input_step_];
        }
      });
      copy_rows(floats(y_), pitch_, call.outputs[0] + example * plane_.outputs * features_,
                features_, plane_.outputs, features_);
    }
  }

  void backward(const Backward& call) {
    allocate(call.inputs[1]);
    d_weights_.assign(weights_.size(), Vec{});
    for (Index example = 0; example < batch_; ++example) {
      const Index first = example * plane_.inputs * features_;
      plane_.pad(call.inputs[0] + first, features_, floats(x_), pitch_);
      copy_rows(call.d_output + example * plane_.outputs * features_, features_, floats(y_), pitch_,
                plane_.outputs, features_);
      dx_.assign(x_.size(), Vec{});
      each_tap([&](Index weight, Index input, Index output) {
        const Vec tap = weights_[weight];
        Vec sum{};
        for (Index at = 0; at < plane_.line_length; ++at) {
          const Vec dy = y_[output + at * output_step_];
          sum += dy * x_[input + at * input_step_];
          dx_[input + at * input_step_] += tap * dy;
        }
        d_weights_[weight] += sum;
      });
      if (call.d_inputs[0]) plane_.unpad(floats(dx_), pitch_, call.d_inputs[0] + first, features_);
    }
    copy_rows(floats(d_weights_), pitch_, call.d_inputs[1], features_, plane_.taps, features_);
  }

 private:
  void allocate(const float* kernel) {
    x_.resize(times(plane_.padded, vectors_));
    y_.resize(times(plane_.outputs, vectors_));
    weights_.resize(times(plane_.taps, vectors_));
    copy_rows(kernel, features_, floats(weights_), pitch_, plane_.taps, features_);
  }

  // Calls `visit` with the indices of a vector of weights, and of a line's first input and output.
  template <class Visit>
  void each_tap(Visit visit) const {
    for (Index line = 0; line < plane_.lines; ++line) {
      for (Index vector = 0; vector < vectors_; ++vector) {
        for (Index tap = 0; tap < plane_.taps; ++tap) {
          visit(tap * vectors_ + vector, plane_.first_input(line, tap) * vectors_ + vector,
                plane_.first_output(line) * vectors_ + vector);
        }
      }
    }
  }

  const Index batch_, features_;
  const Plane plane_;
  const Index vectors_ = vectors_for(features_), pitch_ = vectors_ * kLanes;
  const Index input_step_ = plane_.input_step * vectors_;
  const Index output_step_ = plane_.output_step * vectors_;
  Vecs x_, y_, weights_, d_weights_, dx_;
};

}  // namespace gaitjax
