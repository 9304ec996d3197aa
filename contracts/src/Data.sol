// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.28;

/// @title Bytes kept as code, which is far cheaper to read than storage
/// @author The ZK-AMS developers
/// @notice The code is a zero byte, which stops any call, and then the bytes.
contract Data {
    /// @notice Deploys the bytes.
    /// @param data The bytes.
    constructor(bytes memory data) {
        bytes memory code = bytes.concat(hex"00", data);
        assembly ("memory-safe") {
            return(add(code, 32), mload(code))
        }
    }
}
