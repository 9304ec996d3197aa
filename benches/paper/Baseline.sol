// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.28;

import {Data} from "../../contracts/src/Data.sol";

/// @title Plain Groth16, one proof for each member
/// @author The ZK-AMS developers
/// @notice A benchmark's lower bound on gas, and no verifier to use: it checks no input's range.
contract Baseline {
    /// @dev -A, B, C and five inputs.
    uint256 private constant PROOF_LENGTH = 256 + 5 * 32;
    address private immutable KEY;

    error InvalidProof();

    /// @notice Stores the key as code.
    /// @param key alpha, beta, gamma, delta and six input bases.
    constructor(bytes memory key) {
        KEY = address(new Data(key));
    }

    /// @notice Reverts unless every proof holds.
    /// @param proofs The proofs with their inputs, packed.
    function verify(bytes calldata proofs) external view {
        // The pairs (-A, B), (alpha, beta), (inputs, gamma) and (C, delta), and room for one term.
        uint256[27] memory words;
        (address key, bool holds) = (KEY, true);
        assembly ("memory-safe") {
            let inputs := add(words, 384)
            let term := add(words, 768)
            extcodecopy(key, add(words, 192), 1, 192)
            extcodecopy(key, add(words, 448), 193, 128)
            extcodecopy(key, add(words, 640), 321, 128)
            for { let i := 0 } lt(i, proofs.length) { i := add(i, PROOF_LENGTH) } {
                let proof := add(proofs.offset, i)
                calldatacopy(words, proof, 192)
                calldatacopy(add(words, 576), add(proof, 192), 64)
                extcodecopy(key, inputs, 449, 64)
                for { let j := 0 } lt(j, 5) { j := add(j, 1) } {
                    extcodecopy(key, term, add(513, mul(j, 64)), 64)
                    mstore(add(term, 64), calldataload(add(add(proof, 256), mul(j, 32))))
                    holds := and(holds, staticcall(gas(), 7, term, 96, add(inputs, 64), 64))
                    holds := and(holds, staticcall(gas(), 6, inputs, 128, inputs, 64))
                }
                // The sum has used gamma's first half as its scratch space.
                extcodecopy(key, add(words, 448), 193, 64)
                holds := and(holds, staticcall(gas(), 8, words, 768, 0, 32))
                holds := and(holds, mload(0))
            }
        }
        require(holds, InvalidProof());
    }
}
