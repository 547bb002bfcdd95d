"""OpenAI's whisper-tiny from Hugging Face, laid out for faster-whisper.

CTranslate2's own converter needs PyTorch, which takes gigabytes. This fills the same specification with NumPy.
`python -m tests.whisper_model` prints the model's folder.
"""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np

MODEL = "openai/whisper-tiny"
FOLDER = Path("~/.cache/nightgram-ci/whisper-tiny").expanduser()


def tiny_whisper() -> Path:
    if not FOLDER.exists():
        FOLDER.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=FOLDER.parent) as scratch:
            (draft := Path(scratch, "model")).mkdir()
            _convert(draft)
            if not FOLDER.exists():  # another worker may have been faster
                draft.rename(FOLDER)
    return FOLDER


def _convert(folder):
    from ctranslate2.specs import WhisperSpec
    from huggingface_hub import hf_hub_download
    from safetensors.numpy import load_file
    from tokenizers import Tokenizer

    sizes, generation = (
        json.loads(Path(hf_hub_download(MODEL, name)).read_text())
        for name in ("config.json", "generation_config.json")
    )
    spec = WhisperSpec(
        *(
            sizes[f"{side}_{size}"]
            for side in ("encoder", "decoder")
            for size in ("layers", "attention_heads")
        )
    )
    _fill(spec, load_file(hf_hub_download(MODEL, "model.safetensors")))
    spec.config.suppress_ids = generation["suppress_tokens"]
    spec.config.suppress_ids_begin = generation["begin_suppress_tokens"]
    spec.config.alignment_heads, spec.config.lang_ids = (
        generation["alignment_heads"],
        sorted(generation["lang_to_id"].values()),
    )
    shutil.copy(hf_hub_download(MODEL, "tokenizer.json"), folder)
    tokenizer = Tokenizer.from_file(str(folder / "tokenizer.json"))
    first_time = generation["no_timestamps_token_id"] + 1
    times = [f"<|{step / 50:.2f}|>" for step in range(sizes["vocab_size"] - first_time)]
    spec.register_vocabulary([*map(tokenizer.id_to_token, range(first_time)), *times])
    spec.validate()
    spec.optimize(quantization="int8")
    spec.save(str(folder))


def _fill(spec, weights):
    def linear(layer, *names):
        """Several projections of one input are stacked. The keys' projection has no bias."""
        matrices = [weights[f"model.{name}.weight"] for name in names]
        biases = (
            weights.get(f"model.{name}.bias", np.zeros(len(matrix), matrix.dtype))
            for name, matrix in zip(names, matrices, strict=True)
        )
        layer.weight, layer.bias = np.concatenate(matrices), np.concatenate([*biases])

    def norm(layer, name):
        layer.gamma, layer.beta = weights[f"model.{name}.weight"], weights[f"model.{name}.bias"]

    def attention(layer, name, stacks):
        norm(layer.layer_norm, f"{name}_layer_norm")
        for own, stack in zip(layer.linear, stacks, strict=True):
            linear(own, *(f"{name}.{part}_proj" for part in stack.split()))

    for side, half in (("encoder", spec.encoder), ("decoder", spec.decoder)):
        half.position_encodings.encodings = weights[f"model.{side}.embed_positions.weight"]
        norm(half.layer_norm, f"{side}.layer_norm")
        for number, layer in enumerate(half.layer):
            name = f"{side}.layers.{number}"
            attention(layer.self_attention, f"{name}.self_attn", ["q k v", "out"])
            if side == "decoder":
                attention(layer.attention, f"{name}.encoder_attn", ["q", "k v", "out"])
            norm(layer.ffn.layer_norm, f"{name}.final_layer_norm")
            linear(layer.ffn.linear_0, f"{name}.fc1")
            linear(layer.ffn.linear_1, f"{name}.fc2")
    linear(spec.encoder.conv1, "encoder.conv1")
    linear(spec.encoder.conv2, "encoder.conv2")
    spec.decoder.embeddings.weight = spec.decoder.projection.weight = weights[
        "model.decoder.embed_tokens.weight"
    ]


if __name__ == "__main__":
    print(tiny_whisper())
