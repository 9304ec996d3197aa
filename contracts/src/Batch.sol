// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.28;

/// @title Finds the fields of a packed batch in calldata
/// @author The ZK-AMS developers
/// @notice The layout is the one that the appchain takes: version (1), group count (2), each
/// group's size (1), the proof (256), each group, and the cross terms between the groups (64 each).
/// A group is its members (168 each), its cross terms, and its blinder's W, E and cross term.
/// @dev Hazard: every position here is an absolute calldata offset, read without a bounds check.
/// That is safe only because `parse` has matched the whole length against the sizes.
library Batch {
    /// @notice The positions and counts of one batch.
    struct Layout {
        uint256 sizes;
        uint256 proof;
        uint256 firstGroup;
        uint256 crossTerms;
        uint256 groups;
        uint256 members;
    }

    uint8 internal constant VERSION = 1;
    uint256 internal constant MAX_GROUP_SIZE = 128;
    uint256 private constant MAX_MEMBERS = 1200;

    uint256 internal constant POINT_LENGTH = 64;
    uint256 internal constant MEMBER_LENGTH = 168;
    /// @dev Where a member's commitment starts, after their anchor, issuer, seed key and deadline.
    uint256 internal constant COMMITMENT = 104;

    /// @notice The batch's length does not match its group sizes.
    error MalformedBatch();
    /// @notice The batch has an unknown format version.
    error UnsupportedVersion();
    /// @notice The batch has no groups.
    error EmptyBatch();
    /// @notice A group must have 1 to 128 members.
    error InvalidGroupSize();
    /// @notice The batch has more than 1,200 members.
    error BatchTooLarge();

    /// @notice Reads the header, and checks the whole length against it.
    /// @param batch The packed batch.
    /// @return parts Where its parts are.
    function parse(bytes calldata batch) internal pure returns (Layout memory parts) {
        require(batch.length >= 3, MalformedBatch());
        require(uint8(batch[0]) == VERSION, UnsupportedVersion());
        parts.groups = uint16(bytes2(batch[1:3]));
        require(batch.length >= 3 + parts.groups, MalformedBatch());
        uint256 start;
        assembly ("memory-safe") {
            start := batch.offset
        }
        parts.sizes = start + 3;
        parts.proof = parts.sizes + parts.groups;
        parts.firstGroup = parts.proof + 256;
        parts.crossTerms = parts.firstGroup;
        for (uint256 group = 0; group < parts.groups; ++group) {
            uint256 members = size(parts, group);
            require(1 <= members && members <= MAX_GROUP_SIZE, InvalidGroupSize());
            parts.members += members;
            parts.crossTerms += groupLength(members);
        }
        require(parts.members > 0, EmptyBatch());
        require(parts.members <= MAX_MEMBERS, BatchTooLarge());
        require(start + batch.length == parts.crossTerms + (parts.groups - 1) * POINT_LENGTH, MalformedBatch());
    }

    /// @notice The position of every member.
    /// @param parts A parsed batch.
    /// @return positions In the order in which the chain takes them.
    function memberPositions(Layout memory parts) internal pure returns (uint256[] memory positions) {
        positions = new uint256[](parts.members);
        unchecked {
            (uint256 start, uint256 index) = (parts.firstGroup, 0);
            for (uint256 group = 0; group < parts.groups; ++group) {
                uint256 members = size(parts, group);
                for (uint256 i = 0; i < members; ++i) {
                    positions[index + i] = start + i * MEMBER_LENGTH;
                }
                (start, index) = (start + groupLength(members), index + members);
            }
        }
    }

    /// @notice A member's statement.
    /// @param position Where the member starts.
    /// @return anchor Their anchor.
    /// @return issuer Their issuer's id.
    /// @return seedKey Their seed key.
    /// @return deadline Their deadline.
    function statement(uint256 position)
        internal
        pure
        returns (bytes32 anchor, bytes32 issuer, bytes32 seedKey, uint64 deadline)
    {
        assembly ("memory-safe") {
            anchor := calldataload(position)
            issuer := calldataload(add(position, 32))
            seedKey := calldataload(add(position, 64))
            deadline := shr(192, calldataload(add(position, 96)))
        }
    }

    /// @notice The number of members in a group.
    /// @param parts A batch whose sizes are within its length.
    /// @param group The group's index.
    /// @return members The number.
    function size(Layout memory parts, uint256 group) internal pure returns (uint256 members) {
        uint256 sizes = parts.sizes;
        assembly ("memory-safe") {
            members := byte(0, calldataload(add(sizes, group)))
        }
    }

    /// @notice The length of a group: its members, one cross term fewer, and three more points.
    /// @param members Its size.
    /// @return The length in bytes.
    function groupLength(uint256 members) internal pure returns (uint256) {
        unchecked {
            return members * (MEMBER_LENGTH + POINT_LENGTH) + 2 * POINT_LENGTH;
        }
    }
}
