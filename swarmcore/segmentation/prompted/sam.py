"""The picture model of SAM 2.1 tiny (Ravi et al., 2024) in jax, with the names of its published weights.

It was trained on pictures 1,024 pixels wide, and also works on smaller squares whose side is a multiple of
64. The later windows of attention are then a quarter of the picture, as they are in 448 pixels at their
published size. Arrays are (height, width, channels).
"""

from functools import partial
from typing import Any

import cv2
import jax
import jax.numpy as jnp
import numpy as np

from swarmcore.core.records import Array

Weights = dict[str, Any]
Embedding = tuple[Any, Any, Any]  # at a quarter, an eighth and a sixteenth of the picture's side
_END = 4  # the kind of prompt that closes the list
_UNUSED = 5  # fills the prompts up to a fixed number, so that a further click compiles nothing
_PROMPT_BLOCK = 8
_WHOLE, _HALF = -1, -2
# The Hiera backbone's blocks, by stage: (heads, side of the window in cells or as a part of the picture's)
_STAGES = (
    ((1, 8),),
    ((2, 8), (2, 4)),
    ((4, 4), *((4, _HALF), (4, _WHOLE)) * 3),
    ((8, _HALF), (8, _HALF)),
)
_MEAN, _SPREAD = np.array([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]], np.float32)
_gelu = partial(jax.nn.gelu, approximate=False)


class Sam:
    """Any thread may call."""

    def __init__(self, published: dict[str, Array]) -> None:
        weights = {
            name.removeprefix("vision_encoder.backbone.").removeprefix("mask_decoder."): value
            for name, value in published.items()
            if name.startswith(("vision_encoder", "mask_decoder", "prompt_encoder", "no_memory_embedding"))
        }
        self._layout = weights.pop("pos_embed")[0], weights.pop("pos_embed_window")[0]
        for name, kernel in weights.items():  # as (inputs, outputs), they are not transposed at every call
            if (
                name.removesuffix("weight") + "bias" in weights
                and kernel.ndim > 1
                and set(kernel.shape[2:]) <= {1}
            ):
                weights[name] = kernel.reshape(len(kernel), -1).T
        self._weights = jax.device_put(weights)
        self._last: tuple[Array, Embedding] | None = None

    def embed(self, picture: Array) -> Embedding:
        """What it sees in a square RGB picture with values from 0 to 1. Slow, unless that was the last."""
        side, (coarse, tile) = len(picture), self._layout
        if (last := self._last) is None or not np.array_equal(last[0], picture):
            places = [cv2.resize(layer, (side // 4,) * 2, interpolation=cv2.INTER_CUBIC) for layer in coarse]
            layout = (places + np.tile(tile, (side // 32,) * 2)).transpose(1, 2, 0)
            levelled = (picture.astype(np.float32) - _MEAN) / _SPREAD
            self._last = last = picture, _embed(self._weights, levelled, layout)
        return last[1]

    def masks(self, embedding: Embedding, places: Array, kinds: list[int]) -> tuple[Array, Array]:
        """(4, side / 4, side / 4) log odds of four masks, and the overlap with the truth expected of each.

        ``places`` are (n, 2) pixels of the picture, and their ``kinds`` are 0 off the element, 1 on it, and
        lastly 2 and 3 for a box's corners. The first mask is meant for prompts that leave no doubt.
        """
        spare, side = -(len(kinds) + 1) % _PROMPT_BLOCK, 4 * len(embedding[0])
        shares = np.pad((np.asarray(places, np.float32) + 0.5) / side, ((0, spare + 1), (0, 0)))
        logits, overlaps = _decode(
            self._weights, embedding, shares, np.array([*kinds, _END, *[_UNUSED] * spare])
        )
        return np.asarray(logits), np.asarray(overlaps)


def _linear(w: Weights, name: str, x: Any) -> Any:
    """Also a convolution of one pixel."""
    return (x.reshape(-1, x.shape[-1]) @ w[f"{name}.weight"] + w[f"{name}.bias"]).reshape(*x.shape[:-1], -1)


def _norm(w: Weights, name: str, x: Any, epsilon: float = 1e-6) -> Any:
    x = x - x.mean(-1, keepdims=True)
    return (
        x * jax.lax.rsqrt((x * x).mean(-1, keepdims=True) + epsilon) * w[f"{name}.weight"] + w[f"{name}.bias"]
    )


def _perceptron(w: Weights, name: str, x: Any, activation: Any = jax.nn.relu) -> Any:
    for layer in ("proj_in", "layers.0"):
        if f"{name}.{layer}.weight" in w:
            x = activation(_linear(w, f"{name}.{layer}", x))
    return _linear(w, f"{name}.proj_out", x)


def _attend(queries: Any, keys: Any, values: Any, heads: int, bias: Any = 0.0) -> Any:
    """Each is (..., tokens, channels). ``bias`` is added to the score of each key."""
    q, k, v = (x.reshape(*x.shape[:-1], heads, -1).swapaxes(-2, -3) for x in (queries, keys, values))
    shares = jax.nn.softmax(q @ k.swapaxes(-1, -2) * q.shape[-1] ** -0.5 + bias)
    return (shares @ v).swapaxes(-2, -3).reshape(queries.shape)


def _windows(x: Any, count: int) -> Any:
    """(count, count, pixels, channels) from a square picture."""
    side = len(x) // count
    return x.reshape(count, side, count, side, -1).swapaxes(1, 2).reshape(count, count, side * side, -1)


def _picture(windows: Any) -> Any:
    count, side = len(windows), round(windows.shape[2] ** 0.5)
    return (
        windows.reshape(count, count, side, side, -1).swapaxes(1, 2).reshape(count * side, count * side, -1)
    )


def _block(w: Weights, name: str, x: Any, heads: int, window: int) -> Any:
    normed, count = _norm(w, f"{name}.layer_norm1", x), -window if window < 0 else len(x) // window
    queries, keys, values = jnp.split(_linear(w, f"{name}.attn.qkv", normed), 3, axis=-1)
    if f"{name}.proj.weight" in w:  # a new stage, with half the side and twice the channels
        x, queries = (_windows(y, len(y) // 2).max(2) for y in (_linear(w, f"{name}.proj", normed), queries))
    mixed = _attend(_windows(queries, count), _windows(keys, count), _windows(values, count), heads)
    x = x + _linear(w, f"{name}.attn.proj", _picture(mixed))
    return x + _perceptron(w, f"{name}.mlp", _norm(w, f"{name}.layer_norm2", x), _gelu)


@jax.jit
def _embed(w: Weights, picture: Any, layout: Any) -> Embedding:
    kernel, order = w["patch_embed.projection.weight"], ("NHWC", "OIHW", "NHWC")
    x = jax.lax.conv_general_dilated(picture[None], kernel, (4, 4), ((3, 3), (3, 3)), dimension_numbers=order)
    x, levels, number = x[0] + w["patch_embed.projection.bias"] + layout, [], 0
    for stage, blocks in enumerate(_STAGES):
        for heads, window in blocks:
            x, number = _block(w, f"blocks.{number}", x, heads, window), number + 1
        levels.append(_linear(w, f"vision_encoder.neck.convs.{3 - stage}", x))
    coarse = levels[2] + levels[3].repeat(2, 0).repeat(2, 1) + w["no_memory_embedding"]
    return _linear(w, "conv_s0", levels[0]), _linear(w, "conv_s1", levels[1]), coarse


def _waves(w: Weights, shares: Any) -> Any:
    """Fourier features of (n, 2) places, given as shares of the picture's side."""
    angles = 2 * np.pi * (2 * shares - 1) @ w["prompt_encoder.shared_embedding.positional_embedding"]
    return jnp.concatenate([jnp.sin(angles), jnp.cos(angles)], -1)


def _doubled(w: Weights, name: str, x: Any) -> Any:
    """A transposed convolution of 2 × 2."""
    pixels = jnp.einsum("yxi,ioab->yaxbo", x, w[f"{name}.weight"])
    return pixels.reshape(2 * len(x), 2 * len(x), -1) + w[f"{name}.bias"]


@jax.jit
def _decode(w: Weights, embedding: Embedding, shares: Any, kinds: Any) -> tuple[Any, Any]:
    fine, middle, coarse = embedding
    meanings = jnp.concatenate([w[f"prompt_encoder.{n}_embed.weight"] for n in ("point", "not_a_point")])
    prompts = _waves(w, shares) * (kinds < _END)[:, None] + meanings[jnp.minimum(kinds, _END)]
    outputs = [w[f"{name}.weight"] for name in ("obj_score_token", "iou_token", "mask_tokens")]
    tokens = asked = jnp.concatenate([*outputs, prompts])
    unused = jnp.pad(jnp.where(kinds == _UNUSED, -1e9, 0), (len(tokens) - len(kinds), 0))
    cells = (coarse + w["prompt_encoder.no_mask_embed.weight"]).reshape(-1, coarse.shape[-1])
    where = _waves(w, (np.indices(coarse.shape[:2])[::-1].reshape(2, -1).T + 0.5) / len(coarse))

    def attention(name: str, queries: Any, keys: Any, values: Any, bias: Any = 0.0) -> Any:
        q, k, v = (
            _linear(w, f"{name}.{n}_proj", x) for n, x in zip("qkv", (queries, keys, values), strict=True)
        )
        return _linear(w, f"{name}.o_proj", _attend(q, k, v, 8, bias))

    norm = partial(_norm, w, epsilon=1e-5)
    for layer in range(2):
        name, placed = f"transformer.layers.{layer}.", tokens + layer * asked
        tokens = layer * tokens + attention(name + "self_attn", placed, placed, tokens, unused)
        tokens = norm(name + "layer_norm1", tokens)
        tokens += attention(name + "cross_attn_token_to_image", tokens + asked, cells + where, cells)
        tokens = norm(name + "layer_norm2", tokens)
        tokens = norm(name + "layer_norm3", tokens + _perceptron(w, name + "mlp", tokens))
        cells += attention(name + "cross_attn_image_to_token", cells + where, tokens + asked, tokens, unused)
        cells = norm(name + "layer_norm4", cells)
    tokens += attention("transformer.final_attn_token_to_image", tokens + asked, cells + where, cells)
    tokens = norm("transformer.layer_norm_final_attn", tokens)
    x = _gelu(
        _norm(w, "upscale_layer_norm", _doubled(w, "upscale_conv1", cells.reshape(coarse.shape)) + middle)
    )
    x = _gelu(_doubled(w, "upscale_conv2", x) + fine)
    readers = jnp.stack([_perceptron(w, f"output_hypernetworks_mlps.{n}", tokens[2 + n]) for n in range(4)])
    overlaps = jax.nn.sigmoid(_perceptron(w, "iou_prediction_head", tokens[1]))
    return jnp.einsum("mc,yxc->myx", readers, x), overlaps
