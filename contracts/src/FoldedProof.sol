// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.28;

import {Batch} from "./Batch.sol";

/// @title Derives a batch's folded instance, and checks its Groth16 proof
/// @author The ZK-AMS developers
/// @notice Challenges go up the folding tree and weights come down it, so each point is multiplied once.
/// @dev Hazards:
/// - Nothing that a prover could choose freely may be taken from the batch: not a challenge, not a
///   leaf's u or E, not a blinder's u or x.
/// - W and E must be paired with different gammas, or a member can hide an error vector in W.
/// - The precompiles check points but not scalars, and an anchor plus the modulus would be a
///   second anchor for one person.
/// - A precompile burns the gas that it is given when it refuses a point.
library FoldedProof {
    /// @notice The realm, and the digest that binds every leaf to it and to its parameters.
    struct Context {
        bytes32 realm;
        bytes32 digest;
        /// @dev An account whose code is a zero byte, and then the verifying key.
        address key;
    }

    /// @dev A point, then room for the point and the scalar that are multiplied and added to it.
    struct Sum {
        uint256[5] words;
    }

    /// @dev The folded (u, anchor, issuer, binding, deadline), W and E. The folded realm is u times the realm.
    struct Instance {
        uint256[5] scalars;
        Sum witnessSum;
        Sum errorSum;
    }

    /// @dev Where the key's fields are: alpha, five points of G2, seven input bases, a digest.
    uint256 private constant KEY_LENGTH = KEY_INPUTS + 7 * 64 + 32;
    uint256 private constant KEY_G2 = 64;
    uint256 private constant KEY_INPUTS = KEY_G2 + 5 * 128;

    uint256 private constant R = 21888242871839275222246405745257275088548364400416034343698204186575808495617;
    uint256 private constant Q = 21888242871839275222246405745257275088696311157297823662689037894645226208583;
    uint8 private constant SUITE = 2;

    bytes32 private constant LEAF = "zkams/leaf";
    bytes32 private constant FOLD = "zkams/fold";
    bytes32 private constant BLIND = "zkams/blind";

    /// @notice A scalar is not below its modulus.
    error NonCanonicalScalar();
    /// @notice A point is not canonical, not on its curve or not in its subgroup.
    error InvalidPoint();
    /// @notice The proof does not hold for these members in this realm.
    error InvalidProof();

    /// @notice Reverts unless the proof holds for exactly these members.
    /// @param batch A parsed batch.
    /// @param context The realm.
    function verify(Batch.Layout memory batch, Context memory context) internal view {
        // Each group's challenges, by gap, and in its last member's place the blinder's.
        uint256[] memory challenges = new uint256[](batch.members);
        uint256[] memory nodes = new uint256[](Batch.MAX_GROUP_SIZE);
        uint256[] memory groups = new uint256[](batch.groups);
        uint256[] memory joins = new uint256[](batch.groups);
        Instance memory instance;
        unchecked {
            (uint256 position, uint256 first) = (batch.firstGroup, 0);
            for (uint256 group = 0; group < batch.groups; ++group) {
                uint256 size = Batch.size(batch, group);
                groups[group] = _hashGroup(context, position, size, nodes, challenges, first);
                (position, first) = (position + Batch.groupLength(size), first + size);
            }
            _hashTree(groups, batch.groups, batch.crossTerms, joins, 0);

            groups[0] = 1;
            _spread(groups, batch.groups, batch.crossTerms, joins, 0, instance.errorSum);
            (position, first) = (batch.firstGroup, 0);
            for (uint256 group = 0; group < batch.groups; ++group) {
                uint256 size = Batch.size(batch, group);
                nodes[0] = groups[group];
                _addGroup(instance, position, size, nodes, challenges, first);
                (position, first) = (position + Batch.groupLength(size), first + size);
            }
        }
        _checkPairing(instance, batch.proof, context);
    }

    /// @notice Whether a key has its length, a nonzero alpha, and nonzero points of G2 that all differ.
    /// @param key The packed verifying key.
    /// @return Whether it does. A key that does not would admit anyone.
    function isIndependent(bytes memory key) internal pure returns (bool) {
        if (key.length != KEY_LENGTH) return false;
        (uint256[2] memory alpha, uint256[4][5] memory g2) = abi.decode(key, (uint256[2], uint256[4][5]));
        for (uint256 i = 0; i < g2.length; ++i) {
            if (g2[i][0] | g2[i][1] == 0) return false;
            for (uint256 j = 0; j < i; ++j) {
                if (g2[i][0] == g2[j][0] && g2[i][1] == g2[j][1]) return false;
            }
        }
        return alpha[0] != 0;
    }

    /// @dev Records a group's challenges from `first` on, and gives its digest.
    function _hashGroup(
        Context memory context,
        uint256 position,
        uint256 size,
        uint256[] memory nodes,
        uint256[] memory challenges,
        uint256 first
    ) private pure returns (uint256 digest) {
        unchecked {
            for (uint256 i = 0; i < size; ++i) {
                nodes[i] = _hashLeaf(context, position + i * Batch.MEMBER_LENGTH);
            }
            uint256 crossTerms = position + size * Batch.MEMBER_LENGTH;
            _hashTree(nodes, size, crossTerms, challenges, first);
            (uint256 root, uint256 blinder) = (nodes[0], crossTerms + (size - 1) * Batch.POINT_LENGTH);
            // Hashes the tag, the root and the blinder's three points, in unallocated memory.
            assembly ("memory-safe") {
                let input := mload(0x40)
                mstore(input, BLIND)
                mstore(add(input, 32), root)
                calldatacopy(add(input, 64), blinder, 192)
                digest := keccak256(input, 256)
            }
            challenges[first + size - 1] = uint128(digest);
        }
    }

    function _hashLeaf(Context memory context, uint256 position) private pure returns (uint256 digest) {
        (bytes32 anchor, bytes32 issuer, bytes32 seedKey, uint256 deadline) = Batch.statement(position);
        require(uint256(anchor) < R && uint256(issuer) < R, NonCanonicalScalar());
        (bytes32 contextDigest, bytes32 realm, uint256 binding) = (context.digest, context.realm, _binding(seedKey));
        uint256 commitment = position + Batch.COMMITMENT;
        // Hashes the tag, the context, x and the commitment, in unallocated memory.
        assembly ("memory-safe") {
            let input := mload(0x40)
            mstore(input, LEAF)
            mstore(add(input, 32), contextDigest)
            mstore(add(input, 64), realm)
            mstore(add(input, 96), anchor)
            mstore(add(input, 128), issuer)
            mstore(add(input, 160), binding)
            mstore(add(input, 192), deadline)
            calldatacopy(add(input, 224), commitment, 64)
            digest := keccak256(input, 288)
        }
    }

    /// @dev The low 248 bits of the hash of the suite's byte and the key.
    function _binding(bytes32 seedKey) private pure returns (uint248 binding) {
        // Uses only the scratch space.
        assembly ("memory-safe") {
            mstore(0, SUITE)
            mstore(32, seedKey)
            binding := shr(8, shl(8, keccak256(31, 33)))
        }
    }

    /// @dev Folds neighbours level by level. A subtree's digest stands in its first node's place.
    function _hashTree(
        uint256[] memory nodes,
        uint256 count,
        uint256 crossTerms,
        uint256[] memory challenges,
        uint256 first
    ) private pure {
        unchecked {
            for (uint256 width = 1; width < count; width *= 2) {
                for (uint256 right = width; right < count; right += 2 * width) {
                    (uint256 digest, uint256 other) = (nodes[right - width], nodes[right]);
                    uint256 crossTerm = crossTerms + (right - 1) * Batch.POINT_LENGTH;
                    // Hashes the tag, both digests and the cross term, in unallocated memory.
                    assembly ("memory-safe") {
                        let input := mload(0x40)
                        mstore(input, FOLD)
                        mstore(add(input, 32), digest)
                        mstore(add(input, 64), other)
                        calldatacopy(add(input, 96), crossTerm, 64)
                        digest := keccak256(input, 160)
                    }
                    nodes[right - width] = digest;
                    challenges[first + right - 1] = uint128(digest);
                }
            }
        }
    }

    /// @dev From the root's weight in `weights[0]`, gives each node its own. A node of weight c has
    /// weight c*c in E, so its cross term enters E with c*c*v.
    function _spread(
        uint256[] memory weights,
        uint256 count,
        uint256 crossTerms,
        uint256[] memory challenges,
        uint256 first,
        Sum memory errorSum
    ) private view {
        unchecked {
            uint256 width = 1;
            while (2 * width < count) width *= 2;
            for (; width > 0; width /= 2) {
                for (uint256 right = width; right < count; right += 2 * width) {
                    uint256 left = weights[right - width];
                    uint256 weight = mulmod(left, challenges[first + right - 1], R);
                    weights[right] = weight;
                    _addPoint(errorSum, crossTerms + (right - 1) * Batch.POINT_LENGTH, mulmod(left, weight, R));
                }
            }
        }
    }

    /// @dev Adds a group whose weight is in `weights[0]`.
    function _addGroup(
        Instance memory instance,
        uint256 position,
        uint256 size,
        uint256[] memory weights,
        uint256[] memory challenges,
        uint256 first
    ) private view {
        unchecked {
            uint256 crossTerms = position + size * Batch.MEMBER_LENGTH;
            uint256 blinder = crossTerms + (size - 1) * Batch.POINT_LENGTH;
            uint256 weight = mulmod(weights[0], challenges[first + size - 1], R);
            _addPoint(instance.witnessSum, blinder, weight);
            _addPoint(instance.errorSum, blinder + Batch.POINT_LENGTH, mulmod(weight, weight, R));
            _addPoint(instance.errorSum, blinder + 2 * Batch.POINT_LENGTH, mulmod(weights[0], weight, R));
            _spread(weights, size, crossTerms, challenges, first, instance.errorSum);
            for (uint256 i = 0; i < size; ++i) {
                _addLeaf(instance, position + i * Batch.MEMBER_LENGTH, weights[i]);
            }
        }
    }

    function _addLeaf(Instance memory instance, uint256 position, uint256 weight) private view {
        (bytes32 anchor, bytes32 issuer, bytes32 seedKey, uint64 deadline) = Batch.statement(position);
        uint256[5] memory sums = instance.scalars;
        sums[0] = addmod(sums[0], weight, R);
        sums[1] = addmod(sums[1], mulmod(weight, uint256(anchor), R), R);
        sums[2] = addmod(sums[2], mulmod(weight, uint256(issuer), R), R);
        sums[3] = addmod(sums[3], mulmod(weight, _binding(seedKey), R), R);
        sums[4] = addmod(sums[4], mulmod(weight, deadline, R), R);
        _addPoint(instance.witnessSum, position + Batch.COMMITMENT, weight);
    }

    /// @dev Adds a multiple of the point at a calldata position.
    function _addPoint(Sum memory sum, uint256 position, uint256 factor) private view {
        uint256[5] memory words = sum.words;
        assembly ("memory-safe") {
            calldatacopy(add(words, 64), position, 64)
        }
        _multiplyAndAdd(words, factor);
    }

    /// @dev Adds a multiple of the key's input base at `index`.
    function _addInput(Sum memory sum, address key, uint256 index, uint256 factor) private view {
        (uint256[5] memory words, uint256 offset) = (sum.words, 1 + KEY_INPUTS + index * 64);
        assembly ("memory-safe") {
            extcodecopy(key, add(words, 64), offset, 64)
        }
        _multiplyAndAdd(words, factor);
    }

    function _multiplyAndAdd(uint256[5] memory words, uint256 factor) private view {
        bool valid = true;
        // ecMul turns words 2 to 4 into words 2 and 3, and ecAdd words 0 to 3 into words 0 and 1.
        // Both check their points.
        assembly ("memory-safe") {
            if iszero(eq(factor, 1)) {
                mstore(add(words, 128), factor)
                valid := staticcall(gas(), 7, add(words, 64), 96, add(words, 64), 64)
            }
            if valid { valid := staticcall(gas(), 6, words, 128, words, 64) }
        }
        require(valid, InvalidPoint());
    }

    /// @dev e(-A, B) e(alpha, beta) e(IC, gamma) e(W, gammaW) e(E, gammaE) e(C, delta) = 1.
    function _checkPairing(Instance memory instance, uint256 proof, Context memory context) private view {
        (Sum memory inputs, address key) = (Sum([uint256(0), 0, 0, 0, 0]), context.key);
        _addInput(inputs, key, 0, 1);
        _addInput(inputs, key, 1, instance.scalars[0]);
        _addInput(inputs, key, 2, mulmod(instance.scalars[0], uint256(context.realm), R));
        for (uint256 i = 1; i < 5; ++i) {
            _addInput(inputs, key, 2 + i, instance.scalars[i]);
        }

        // Six pairs of six words: two for the point of G1, and four for that of G2.
        uint256[36] memory pairs;
        assembly ("memory-safe") {
            calldatacopy(pairs, proof, 192)
            extcodecopy(key, add(pairs, 192), 1, 64)
            calldatacopy(add(pairs, 960), add(proof, 192), 64)
            for { let i := 0 } lt(i, 5) { i := add(i, 1) } {
                extcodecopy(key, add(pairs, add(256, mul(i, 192))), add(add(1, KEY_G2), mul(i, 128)), 128)
            }
        }
        // Negating would reduce a y that is too large.
        require(pairs[1] < Q, InvalidPoint());
        pairs[1] = (Q - pairs[1]) % Q;
        (pairs[12], pairs[13]) = (inputs.words[0], inputs.words[1]);
        (pairs[18], pairs[19]) = (instance.witnessSum.words[0], instance.witnessSum.words[1]);
        (pairs[24], pairs[25]) = (instance.errorSum.words[0], instance.errorSum.words[1]);

        bool valid;
        assembly ("memory-safe") {
            valid := staticcall(gas(), 8, pairs, 1152, pairs, 32)
        }
        require(valid, InvalidPoint());
        require(pairs[0] == 1, InvalidProof());
    }
}
