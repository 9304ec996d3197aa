// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.28;

/// @title One-layer MLSAG over secp256k1, checked with `ecrecover`
/// @author The ZK-AMS developers
/// @notice A signature is: the parity of the key image's y (1 byte), c0, and for each ring member
/// s, U = s*H, V = c*I and the slope of the line through U and V.
/// @dev Hazards:
/// - `ecrecover(-a*x, v, x, b*x)` is the address of a*G + b*Q, where Q has this x. It gives zero if
///   x is not below the order N or not on the curve, if b is zero, or if the sum is at infinity. A
///   zero must never be hashed or compared as if it were an address.
/// - One key for which `ecrecover` always fails would jam its whole ring, so `isUsable` must have
///   passed for every key.
/// - If U and V share their x, any slope fits.
/// - The message must cover the ring's keys and the key image.
library RingSignature {
    uint256 internal constant N = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141;
    uint256 private constant P = 0xfffffffffffffffffffffffffffffffffffffffffffffffffffffffefffffc2f;
    uint8 private constant EVEN_Y = 27;
    uint256 private constant HEAD_LENGTH = 33;
    uint256 private constant STEP_LENGTH = 192;

    bytes32 private constant POINT = "zkams/ring/point";
    bytes32 private constant CHALLENGE = "zkams/ring/challenge";

    /// @notice Whether a seed key, and its H_p at the first try, are points with x below N.
    /// @param key The x of a point with even y.
    /// @return Whether a ring that holds it can still be signed over.
    function isUsable(bytes32 key) internal view returns (bool) {
        return _lifts(uint256(key)) && _lifts(_hashToX(key));
    }

    /// @notice Checks a ring signature.
    /// @param keys The ring, all of it usable, and not empty.
    /// @param keyImage The x of the signer's key image.
    /// @param message What was signed.
    /// @param signature As described above.
    /// @return Whether it holds.
    function verify(bytes32[] calldata keys, bytes32 keyImage, bytes32 message, bytes calldata signature)
        internal
        pure
        returns (bool)
    {
        unchecked {
            if (signature.length != HEAD_LENGTH + STEP_LENGTH * keys.length) return false;
            (uint8 parity, uint256 first) = (uint8(signature[0]), _word(signature, 1));
            if (parity > 1 || uint256(keyImage) >= N || first >= N) return false;

            uint256 c = first;
            for (uint256 i = 0; i < keys.length; ++i) {
                uint256 step = HEAD_LENGTH + STEP_LENGTH * i;
                (uint256 x, uint256 s) = (uint256(keys[i]), _word(signature, step));
                address left = ecrecover(bytes32(mulmod(s, N - x, N)), EVEN_Y, bytes32(x), bytes32(mulmod(c, x, N)));
                if (s >= N || left == address(0)) return false;
                if (!_isMultiple(signature, step + 32, s, _hashToX(bytes32(x)), EVEN_Y)) return false;
                if (!_isMultiple(signature, step + 96, c, uint256(keyImage), EVEN_Y + parity)) return false;
                (bool fits, uint256 rightX, uint256 rightY) = _add(signature, step + 32);
                if (!fits) return false;
                c = uint256(keccak256(abi.encode(CHALLENGE, message, left, rightX, rightY))) % N;
            }
            return c == first;
        }
    }

    /// @dev Whether the hint at `offset` is on the curve, and is `factor` times the point (x, v).
    function _isMultiple(bytes calldata signature, uint256 offset, uint256 factor, uint256 x, uint8 v)
        private
        pure
        returns (bool)
    {
        unchecked {
            (uint256 hintX, uint256 hintY) = (_word(signature, offset), _word(signature, offset + 32));
            if (hintX >= P || hintY >= P || mulmod(hintY, hintY, P) != _ySquared(hintX)) return false;
            address found = ecrecover(0, v, bytes32(x), bytes32(mulmod(factor, x, N)));
            return found != address(0) && found == address(uint160(_hash(hintX, hintY)));
        }
    }

    /// @dev U + V, for the checked hints at `offset` and the slope after them.
    function _add(bytes calldata signature, uint256 offset) private pure returns (bool fits, uint256 x, uint256 y) {
        unchecked {
            (uint256 ux, uint256 uy) = (_word(signature, offset), _word(signature, offset + 32));
            (uint256 vx, uint256 vy) = (_word(signature, offset + 64), _word(signature, offset + 96));
            uint256 slope = _word(signature, offset + 128);
            fits = ux != vx && slope < P && mulmod(slope, addmod(vx, P - ux, P), P) == addmod(vy, P - uy, P);
            x = addmod(mulmod(slope, slope, P), addmod(P - ux, P - vx, P), P);
            y = addmod(mulmod(slope, addmod(ux, P - x, P), P), P - uy, P);
        }
    }

    /// @dev Whether x is below N and on the curve, by Euler's criterion.
    function _lifts(uint256 x) private view returns (bool) {
        uint256 power = _ySquared(x);
        // Calls modexp on unallocated memory: three lengths, then base, exponent and modulus.
        assembly ("memory-safe") {
            let input := mload(0x40)
            mstore(input, 32)
            mstore(add(input, 32), 32)
            mstore(add(input, 64), 32)
            mstore(add(input, 96), power)
            mstore(add(input, 128), shr(1, P))
            mstore(add(input, 160), P)
            // It fails only for want of gas, which must not pass for an unusable key.
            if iszero(staticcall(gas(), 5, input, 192, 0, 32)) { revert(0, 0) }
            power := mload(0)
        }
        return x < N && power == 1;
    }

    function _ySquared(uint256 x) private pure returns (uint256) {
        return addmod(mulmod(mulmod(x, x, P), x, P), 7, P);
    }

    function _hashToX(bytes32 key) private pure returns (uint256) {
        return _hash(uint256(POINT), uint256(key));
    }

    function _hash(uint256 a, uint256 b) private pure returns (uint256 digest) {
        // Uses only the scratch space.
        assembly ("memory-safe") {
            mstore(0, a)
            mstore(32, b)
            digest := keccak256(0, 64)
        }
    }

    function _word(bytes calldata signature, uint256 offset) private pure returns (uint256 word) {
        // `verify` has checked the length.
        assembly ("memory-safe") {
            word := calldataload(add(signature.offset, offset))
        }
    }
}
