"""A stand-in for tinycudann on the CPU: its parameter layout, its padding, and where it rounds to float16."""

import torch

LOSS_SCALE = 128
BATCH_GRANULARITY = 256


def _padded(size):
    return (size + 15) // 16 * 16


def _product(left, right):
    return (left.float() @ right.float()).half()


class _FusedPass(torch.autograd.Function):
    @staticmethod
    def forward(context, network, inputs, params):
        matrices = network.matrices(params)
        ones = torch.ones(len(inputs), matrices[0].shape[1] - inputs.shape[1])
        activations = [torch.cat([inputs, ones], 1).half()]
        for matrix in matrices[:-1]:
            activations.append(_product(activations[-1], matrix.T).relu())
        context.kept = matrices, activations, inputs.shape[1]
        return _product(activations[-1], matrices[-1].T)

    @staticmethod
    def backward(context, back):
        matrices, activations, inputs = context.kept
        assert back.dtype == torch.half  # already rounded, before the scaling that is meant to protect it
        back, gradients = back * LOSS_SCALE, []
        for index in reversed(range(len(matrices))):
            gradients.insert(0, _product(back.T, activations[index]).flatten())
            back = _product(back, matrices[index])
            if index:
                back = back * (activations[index] > 0)
        return None, back[:, :inputs].float() / LOSS_SCALE, torch.cat(gradients) / LOSS_SCALE


class Network(torch.nn.Module):
    def __init__(self, n_input_dims, n_output_dims, network_config, seed=1337):
        super().__init__()
        width = network_config["n_neurons"]
        assert network_config["otype"] == "FullyFusedMLP"
        assert (network_config["activation"], network_config["output_activation"]) == ("ReLU", "None")
        if width not in (16, 32, 64, 128):
            raise RuntimeError(f"FullyFusedMLP does not support {width} neurons")
        hidden = [(width, width)] * (network_config["n_hidden_layers"] - 1)
        self.shapes = [(width, _padded(n_input_dims)), *hidden, (_padded(n_output_dims), width)]
        self.sizes = [rows * columns for rows, columns in self.shapes]
        self.n_input_dims, self.n_output_dims = n_input_dims, n_output_dims
        start = torch.rand(sum(self.sizes), generator=torch.Generator().manual_seed(seed)) - 0.5
        self.params = torch.nn.Parameter(start)

    def matrices(self, params):
        return [part.view(shape) for part, shape in zip(params.split(self.sizes), self.shapes, strict=True)]

    def forward(self, inputs):
        assert inputs.shape[1] == self.n_input_dims
        whole = torch.nn.functional.pad(inputs.float(), (0, 0, 0, -len(inputs) % BATCH_GRANULARITY))
        return _FusedPass.apply(self, whole, self.params.half())[: len(inputs), : self.n_output_dims]
