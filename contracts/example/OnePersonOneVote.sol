// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.28;

import {ISoulRegistry} from "../src/ISoulRegistry.sol";

/// @title An example application
/// @author The ZK-AMS developers
/// @notice One yes-or-no question, with one vote for each person.
contract OnePersonOneVote {
    ISoulRegistry private immutable REGISTRY;

    /// @notice Whether a key image has voted. A rebinding does not change the key image.
    mapping(bytes32 keyImage => bool voted) public hasVoted;
    /// @notice The number of votes for each answer.
    mapping(bool answer => uint256 votes) public tally;

    error NotASoul();
    error AlreadyVoted();

    /// @notice Opens the vote.
    /// @param registry The realm's Soul Registry.
    constructor(ISoulRegistry registry) {
        REGISTRY = registry;
    }

    /// @notice Casts the sender's vote.
    /// @param answer Yes or no.
    function vote(bool answer) external {
        bytes32 person = REGISTRY.soulOf(msg.sender);
        require(person != 0, NotASoul());
        require(!hasVoted[person], AlreadyVoted());
        hasVoted[person] = true;
        ++tally[answer];
    }
}
