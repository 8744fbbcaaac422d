// Blocks of convolutions, each followed by batch normalisation in training. The statistics need all
// tiles, so a block takes them in turn; between blocks they stay tiles, and are never rearranged.
#pragma once

#include "convolutions.h"
#include "tile_norm.h"

namespace gaitjax {

// Inputs: [feature, time, batch], the epsilon as a scalar, then for each block its stages'
// parameters, its scale and its bias. Outputs: the activations, and each block's mean and variance.
class Blocks {
 public:
  explicit Blocks(Settings& settings)
      : input_{settings.size(), settings.size(), settings.size()}, output_(input_) {
    do {
      const Block& block = blocks_.emplace_back(settings, output_, tape_vectors_);
      output_ = {block.norm.features, block.norm.rows, input_.batch};
      tape_vectors_ += times(input_.tiles(), block.tile_vectors);
    } while (!settings.done());
    y_offset_ = tape_vectors_;
    tape_vectors_ += times(input_.tiles(), times(output_.features, output_.rows));
  }

  Signature signature() const {
    Signature own{{input_.shape(), {}}, {output_.shape()}, tape_vectors_};
    for (const Block& block : blocks_) {
      block.stack.add_parameter_shapes(own.inputs);
      own.inputs.insert(own.inputs.end(), 2, {block.norm.features});
      own.outputs.insert(own.outputs.end(), 2, {block.norm.features});
    }
    return own;
  }

  void forward(const Forward& call) {
    prepare(call.inputs);
    const Index count = blocks_.size();
    for (Index b = 0; b < count; ++b) {
      Block& block = blocks_[b];
      for (Index tile = 0; tile < input_.tiles(); ++tile) {
        Vec* tape = call.tape + block.tape(tile);
        Lookahead& ahead = Lookahead::anew().want(tape, block.tile_vectors, block.tile_vectors);
        if (b) {
          const Block& before = blocks_[b - 1];
          ahead.want(call.tape, before.sums(tile + 1), before.norm.input_size());
          before.norm.apply(call.tape + before.sums(tile), call.tape + input_of(b, tile));
        } else {
          input_.read(call.inputs[0], tile, call.tape + input_of(0, tile));
        }
        block.stack.forward(tape, call.tape + block.sums(tile));
        block.norm.measure(call.tape + block.sums(tile), input_.live(tile));
      }
      block.norm.move_moments_to(call.outputs[1 + 2 * b], call.outputs[2 + 2 * b]);
    }
    for (Index tile = 0; tile < input_.tiles(); ++tile) {
      Vec* y = call.tape + input_of(count, tile);
      blocks_.back().norm.apply(call.tape + blocks_.back().sums(tile), y);
      output_.write(y, tile, call.outputs[0]);
    }
  }

  void backward(const Backward& call) {
    prepare(call.inputs);
    const Index count = blocks_.size();
    for (Index b = 0; b < count; ++b) {
      blocks_[b].norm.use_moments(call.outputs[1 + 2 * b], call.outputs[2 + 2 * b]);
    }
    const auto gather = [&](Index b, Index tile, const Vec* dy) {
      blocks_[b].norm.gather(call.tape + blocks_[b].sums(tile), call.tape + input_of(b + 1, tile),
                             dy, tile);
    };
    for (Index tile = 0; tile < input_.tiles(); ++tile) {
      output_.read(call.d_output, tile, blocks_.back().stack.dy());
      gather(count - 1, tile, blocks_.back().stack.dy());
    }
    for (Index b = count - 1; b >= 0; --b) {
      Block& block = blocks_[b];
      float* const* gradients = call.d_inputs + block.first_parameter;
      float* const* own = gradients + block.stack.parameters();
      block.norm.move_gradients_to(own[0], own[1]);
      for (Index tile = input_.tiles() - 1; tile >= 0; --tile) {
        Lookahead& ahead =
            Lookahead::anew().want(call.tape, block.tape(tile - 1), block.tile_vectors);
        if (b) ahead.want(call.tape, blocks_[b - 1].sums(tile), blocks_[b - 1].norm.input_size());
        const Vec* sums = call.tape + block.sums(tile);
        block.norm.pass_back(sums, tile, input_.live(tile), block.stack.dy());
        const Vec* dx =
            block.stack.backward(call.tape + block.tape(tile), sums, b || call.d_inputs[0]);
        if (b) {
          gather(b - 1, tile, dx);
        } else if (dx) {
          input_.write(dx, tile, call.d_inputs[0]);
        }
      }
      block.stack.move_gradients_to(gradients);
    }
    *call.d_inputs[1] = 0;  // The epsilon is a constant.
  }

 private:
  // A tile's part of the tape is the stack's, and then the sums that are normalised.
  struct Block {
    Block(Settings& settings, Tiling input, Index offset)
        : stack(settings, input), norm(settings, stack.output()), offset(offset) {}
    Index tape(Index tile) const { return offset + tile * tile_vectors; }
    Index sums(Index tile) const { return tape(tile) + stack.tape_vectors(); }

    Stack stack;
    TileNorm norm;
    Index offset, tile_vectors = stack.tape_vectors() + norm.input_size(), first_parameter = 0;
  };

  // Where the tape holds a block's input; after the last block, the result.
  Index input_of(size_t b, Index tile) const {
    if (b == blocks_.size()) return y_offset_ + tile * output_.features * output_.rows;
    return blocks_[b].tape(tile) + blocks_[b].stack.input_offset();
  }

  void prepare(const float* const* inputs) {
    Index at = 2;
    for (Block& block : blocks_) {
      block.first_parameter = at;
      block.stack.use(inputs + at);
      at += block.stack.parameters() + 2;
      block.norm.use(inputs[at - 2], inputs[at - 1], *inputs[1]);
    }
  }

  Tiling input_, output_;
  std::vector<Block> blocks_;
  Index tape_vectors_ = 0, y_offset_ = 0;
};

}  // namespace gaitjax
