// A stack of convolutions along time, each with its bias, a maximum of pairs and an activation.
#pragma once

#include "filter.h"
#include "kernel.h"

namespace gaitjax {

// One layer of the stack. Its part of a tile's tape is its padded input, then its pool's winners.
class Stage {
 public:
  Stage(Settings& settings, Index inputs, Index input_rows)
      : inputs(inputs),
        input_rows(input_rows),
        outputs(settings.size()),
        taps(settings.size()),
        same(settings.flag()),
        depthwise(settings.flag()),
        pool(settings.flag() ? 2 : 1),
        activation(settings.activation()),
        padded_rows(input_rows + (same ? taps - 1 : 0)),
        rows((padded_rows - taps + 1) / pool),
        filter(taps, inputs, outputs, depthwise) {
    require(rows > 0, "the signal is shorter than a convolution's field");
    require(!depthwise || inputs == outputs, "a depthwise convolution must keep its features");
  }

  Index tape_vectors() const { return times(padded_rows, inputs) + times(rows, words()); }
  Index scratch_vectors() const { return (kChunkRows + 2 * taps) * outputs; }
  Index input_offset() const { return rows_before() * inputs; }

  void forward(Vec* tape, Vec* y, Vec* scratch) const {
    std::fill_n(tape, input_offset(), Vec{});
    std::fill(tape + input_offset() + input_rows * inputs, tape + padded_rows * inputs, Vec{});
    Vec* winners = tape + padded_rows * inputs;
    for (Index first = 0; first < rows; first += kChunkRows / pool) {
      const Index count = std::min(kChunkRows / pool, rows - first);
      Vec* chunk = y + first * outputs;
      filter.apply(tape + first * pool * inputs, count * pool, pool == 1 ? chunk : scratch);
      // The activations are monotonic, so they may follow the pool, which halves their work.
      if (pool == 2) keep_larger(scratch, count, chunk, winners + first * words());
      if (activation == Activation::kLinear) continue;
      with(activation, [chunk, size = count * outputs](auto activate) {
        for (Index i = 0; i < size; ++i) chunk[i] = activate(chunk[i]);
      });
    }
  }

  // Row t of dx needs rows t - taps + 1 to t of the filter's dy, so `scratch` starts with the last
  // rows of the chunk before. `dx` has room for the padding's rows; it is null if not wanted.
  void backward(const Vec* tape, const Vec* y, const Vec* dy, Vec* dx, Vec* scratch) {
    const Index carried = (taps - 1) * outputs, used_rows = rows * pool;
    if (taps == 1 && pool == 1 && activation == Activation::kLinear) {  // Nothing to undo or carry.
      for (Index first = 0; first < rows; first += kChunkRows) {
        const Index count = std::min(kChunkRows, rows - first);
        filter.accumulate(tape + first * inputs, dy + first * outputs, count);
        if (dx) filter.pass_back(dy + first * outputs, count, dx + first * inputs);
      }
      return;
    }
    const Vec* winners = tape + padded_rows * inputs;
    Vec* d_sums = std::fill_n(scratch, carried, Vec{});
    for (Index first = 0; first < used_rows; first += kChunkRows) {
      const Index count = std::min(kChunkRows, used_rows - first), at = first / pool;
      undo_activation(y + at * outputs, dy + at * outputs, winners + at * words(), count / pool,
                      d_sums);
      filter.accumulate(tape + first * inputs, d_sums, count);
      if (!dx) continue;
      const Index tail = first + count == used_rows ? padded_rows - used_rows : 0;
      std::fill_n(d_sums + count * outputs, tail * outputs, Vec{});
      filter.pass_back(scratch, count + tail, dx + first * inputs);
      std::copy_n(scratch + count * outputs, carried, scratch);
    }
  }

  const Index inputs, input_rows, outputs, taps;
  const bool same, depthwise;
  const Index pool;
  const Activation activation;
  const Index padded_rows, rows;
  Filter filter;

 private:
  // So few rows that the first-level cache holds them; whole pairs, and whole blocks of a product.
  static constexpr Index kChunkRows = kLanes == 16 ? 12 : 24;
  static constexpr Index kWordBits = 32;

  Index rows_before() const { return same ? (taps - 1) / 2 : 0; }
  Index words() const { return pool == 2 ? (outputs + kWordBits - 1) / kWordBits : 0; }

  // Sets a feature's bit in `winners` where the first of its pair is kept.
  void keep_larger(const Vec* pairs, Index count, Vec* y, Vec* winners) const {
    const Index width = outputs;
    for (Index t = 0; t < count; ++t, pairs += 2 * width, y += width) {
      for (Index first = 0; first < width; first += kWordBits) {
        Bits word{};
        for (Index f = std::min(first + kWordBits, width) - 1; f >= first; --f) {
          const auto wins = pairs[f] >= pairs[width + f];
          y[f] = wins ? pairs[f] : pairs[width + f];
          word = word + word - Bits(wins);
        }
        *winners++ = Vec(word);
      }
    }
  }

  void undo_activation(const Vec* y, const Vec* dy, const Vec* winners, Index count,
                       Vec* d_sums) const {
    with(activation, [=, width = outputs, pooled = pool == 2](auto activate) mutable {
      if (!pooled) {
        for (Index i = 0; i < count * width; ++i) d_sums[i] = dy[i] * activate.slope(y[i]);
        return;
      }
      for (Index t = 0; t < count; ++t, y += width, dy += width, d_sums += 2 * width) {
        Bits word{};
        for (Index f = 0; f < width; ++f, word >>= 1) {
          if (f % kWordBits == 0) word = Bits(*winners++);
          const Bits gradient = Bits(dy[f] * activate.slope(y[f])), wins = -(word & 1);
          d_sums[f] = Vec(gradient & wins);
          d_sums[width + f] = Vec(gradient & ~wins);
        }
      }
    });
  }
};

// Takes one tile through its stages. The parameters are each stage's kernel and, unless it is
// depthwise, its bias.
class Stack {
 public:
  Stack(Settings& settings, Tiling input) : output_(input) {
    for (Index count = settings.size(); count > 0; --count) {
      const Stage& stage = stages_.emplace_back(settings, output_.features, output_.rows);
      output_ = {stage.outputs, stage.rows, input.batch};
      tape_vectors_ += stage.tape_vectors();
      parameters_ += stage.depthwise ? 1 : 2;
    }
  }

  Tiling output() const { return output_; }
  Index tape_vectors() const { return tape_vectors_; }
  Index input_offset() const { return stages_[0].input_offset(); }
  Index parameters() const { return parameters_; }
  bool ends_linear() const { return stages_.back().activation == Activation::kLinear; }

  void add_parameter_shapes(std::vector<Shape>& shapes) const {
    for (const Stage& stage : stages_) {
      shapes.push_back({stage.taps, stage.inputs, stage.depthwise ? 1 : stage.outputs});
      if (!stage.depthwise) shapes.push_back({stage.outputs});
    }
  }

  void use(const float* const* parameters) {
    Index scratch = 0, widest = output_.features * output_.rows;
    for (Stage& stage : stages_) {
      const float* kernel = *parameters++;
      stage.filter.use(kernel, stage.depthwise ? nullptr : *parameters++);
      scratch = std::max(scratch, stage.scratch_vectors());
      widest = std::max(widest, stage.padded_rows * stage.inputs);
    }
    scratch_.resize(scratch);
    dy_.resize(widest);
    dx_.resize(widest);
  }

  // The tape holds the input already, at `input_offset()`.
  void forward(Vec* tape, Vec* y) {
    for (auto stage = stages_.begin(); stage != stages_.end(); ++stage) {
      Vec* own = std::exchange(tape, tape + stage->tape_vectors());
      const bool last = stage + 1 == stages_.end();
      stage->forward(own, last ? y : tape + stage[1].input_offset(), scratch_.data());
    }
  }

  // Where `backward` looks for the result's gradient.
  Vec* dy() { return dy_.data(); }

  // Returns the input's gradient if it is wanted, and else null.
  const Vec* backward(const Vec* tape, const Vec* y, bool to_input) {
    tape += tape_vectors_;
    Index offset = 0;
    for (auto stage = stages_.rbegin(); stage != stages_.rend(); ++stage) {
      tape -= stage->tape_vectors();
      const bool wanted = to_input || stage + 1 != stages_.rend();
      stage->backward(tape, y, &dy_[offset], wanted ? dx_.data() : nullptr, scratch_.data());
      offset = stage->input_offset();
      y = tape + offset;
      dy_.swap(dx_);
    }
    return to_input ? &dy_[offset] : nullptr;
  }

  void move_gradients_to(float* const* gradients) {
    for (Stage& stage : stages_) {
      float* d_kernel = *gradients++;
      stage.filter.move_gradients_to(d_kernel, stage.depthwise ? nullptr : *gradients++);
    }
  }

 private:
  Tiling output_;
  std::vector<Stage> stages_;
  Index tape_vectors_ = 0, parameters_ = 0;
  Vecs scratch_, dy_, dx_;
};

// Inputs: [feature, time, batch], then the stack's parameters.
class Convolutions {
 public:
  explicit Convolutions(Settings& settings)
      : input_{settings.size(), settings.size(), settings.size()}, stack_(settings, input_) {}

  Signature signature() const {
    Signature own{{input_.shape()}, {output_.shape()}, times(input_.tiles(), tile_vectors_)};
    stack_.add_parameter_shapes(own.inputs);
    return own;
  }

  void forward(const Forward& call) {
    prepare(call.inputs);
    for (Index tile = 0; tile < input_.tiles(); ++tile) {
      Vec* tape = call.tape + tile * tile_vectors_;
      Lookahead::anew().want(tape, tile_vectors_, tile_vectors_);
      input_.read(call.inputs[0], tile, tape + stack_.input_offset());
      stack_.forward(tape, y_.data());
      output_.write(y_.data(), tile, call.outputs[0]);
    }
  }

  // The tiles go last to first, since the last are the likeliest to be in the cache still.
  void backward(const Backward& call) {
    prepare(call.inputs);
    for (Index tile = input_.tiles() - 1; tile >= 0; --tile) {
      const Vec* tape = call.tape + tile * tile_vectors_;
      Lookahead::anew().want(tape, -tile_vectors_, tile_vectors_);
      if (!stack_.ends_linear()) output_.read(call.outputs[0], tile, y_.data());
      output_.read(call.d_output, tile, stack_.dy());
      if (const Vec* dx = stack_.backward(tape, y_.data(), call.d_inputs[0])) {
        input_.write(dx, tile, call.d_inputs[0]);
      }
    }
    stack_.move_gradients_to(call.d_inputs + 1);
  }

 private:
  void prepare(const float* const* inputs) {
    stack_.use(inputs + 1);
    y_.resize(output_.features * output_.rows);
  }

  Tiling input_;
  Stack stack_;
  Tiling output_ = stack_.output();
  Index tile_vectors_ = stack_.tape_vectors();
  Vecs y_;
};

}  // namespace gaitjax
