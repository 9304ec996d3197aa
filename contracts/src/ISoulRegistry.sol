// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.28;

/// @title What an application needs of the Soul Registry
/// @author The ZK-AMS developers
/// @notice Count people by key image, never by address: a person can move to a new account.
interface ISoulRegistry {
    /// @notice Whether an account is a person's present Soul Account.
    /// @param account Any address.
    /// @return Whether it is.
    function isSoul(address account) external view returns (bool);

    /// @notice The key image of a Soul Account.
    /// @param account Any address.
    /// @return The key image, or zero if the account is none or is retired.
    function soulOf(address account) external view returns (bytes32);
}
