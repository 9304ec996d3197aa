// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.28;

/// @title An owner that is a contract, for the tests
/// @author The ZK-AMS developers
/// @notice Makes a call once two different accounts have asked for it. Any two will do.
contract Council {
    mapping(bytes32 call => address asker) private firstToAsk;

    /// @notice Asks for a call. A call that reverts is passed on as it is.
    /// @param to The contract to call.
    /// @param data The calldata.
    function ask(address to, bytes calldata data) external {
        bytes32 id = keccak256(abi.encode(to, data));
        if (firstToAsk[id] == address(0) || firstToAsk[id] == msg.sender) {
            firstToAsk[id] = msg.sender;
            return;
        }
        delete firstToAsk[id];
        // solhint-disable-next-line avoid-low-level-calls
        (bool done, bytes memory answer) = to.call(data);
        assembly ("memory-safe") {
            if iszero(done) { revert(add(answer, 32), mload(answer)) }
        }
    }
}
