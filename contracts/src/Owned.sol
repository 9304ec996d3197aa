// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.28;

/// @title Ownership that moves in two steps
/// @author The ZK-AMS developers
/// @notice A mistyped address cannot take the realm, since the new owner must accept it.
abstract contract Owned {
    /// @notice The realm's administrator.
    address public owner;
    /// @notice Who may accept the ownership, or zero.
    address public pendingOwner;

    /// @notice The owner offered the ownership.
    /// @param previousOwner The present owner.
    /// @param newOwner Who may accept.
    event OwnershipTransferStarted(address indexed previousOwner, address indexed newOwner);
    /// @notice The ownership moved.
    /// @param previousOwner The owner until now.
    /// @param newOwner The owner from now.
    event OwnershipTransferred(address indexed previousOwner, address indexed newOwner);

    /// @notice The sender is not the owner, or not the one to whom the ownership is offered.
    error NotOwner();

    modifier onlyOwner() {
        require(msg.sender == owner, NotOwner());
        _;
    }

    constructor() {
        owner = msg.sender;
        emit OwnershipTransferred(address(0), msg.sender);
    }

    /// @notice Offers the ownership.
    /// @param newOwner Who may accept it. Zero withdraws the offer.
    function transferOwnership(address newOwner) external onlyOwner {
        pendingOwner = newOwner;
        emit OwnershipTransferStarted(owner, newOwner);
    }

    /// @notice Takes the ownership that is offered to the sender.
    function acceptOwnership() external {
        require(msg.sender == pendingOwner, NotOwner());
        emit OwnershipTransferred(owner, msg.sender);
        (owner, pendingOwner) = (msg.sender, address(0));
    }
}
