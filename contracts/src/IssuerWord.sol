// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.28;

/// @title A trusted issuer key's controller and daily limit, in one storage word
/// @author The ZK-AMS developers
/// @notice Settlement reads the controller anyway, so a key with no limit costs no further slot.
/// From the low end: the controller (160 bits), whether there is a limit (8), the limit (32), the
/// UTC day that is being counted (24), and that day's admissions (32).
/// @dev Hazard: the count may be above the limit, after the limit was lowered.
library IssuerWord {
    uint256 private constant LIMITED = 1 << 160;
    uint256 private constant DAILY_AT = 168;
    uint256 private constant DAY_AT = 200;
    uint256 private constant COUNT_AT = 224;

    /// @notice Who may revoke for the key.
    /// @param word The key's word.
    /// @return Zero if the key is not trusted.
    function controller(uint256 word) internal pure returns (address) {
        return address(uint160(word));
    }

    /// @notice Whether the key has a limit.
    /// @param word The key's word.
    /// @return Whether it has.
    function isLimited(uint256 word) internal pure returns (bool) {
        return word & LIMITED != 0;
    }

    /// @notice The key's limit.
    /// @param word The key's word.
    /// @return Admissions a day, or zero if it has no limit.
    function daily(uint256 word) internal pure returns (uint32) {
        return uint32(word >> DAILY_AT);
    }

    /// @notice What is left of the limit today.
    /// @param word The key's word.
    /// @return A number of admissions, or zero if it has no limit.
    function left(uint256 word) internal view returns (uint32) {
        (uint32 limit, uint32 count) = (daily(word), _countToday(word));
        return limit > count ? limit - count : 0;
    }

    /// @notice Changes the controller alone.
    /// @param word The key's word.
    /// @param account The new controller.
    /// @return The new word.
    function withController(uint256 word, address account) internal pure returns (uint256) {
        return (word & ~(LIMITED - 1)) | uint160(account);
    }

    /// @notice Sets the limit, and keeps today's count.
    /// @param word The key's word.
    /// @param limit Admissions a day.
    /// @return The new word.
    function withLimit(uint256 word, uint32 limit) internal view returns (uint256) {
        return _limited(word, limit, _countToday(word));
    }

    /// @notice Forgets the limit and the count.
    /// @param word The key's word.
    /// @return The new word.
    function withoutLimit(uint256 word) internal pure returns (uint256) {
        return uint160(word);
    }

    /// @notice Counts an admission.
    /// @param word The word of a key that has some of its limit left.
    /// @return The new word.
    function withOneMore(uint256 word) internal view returns (uint256) {
        return _limited(word, daily(word), _countToday(word) + 1);
    }

    function _limited(uint256 word, uint256 limit, uint256 count) private view returns (uint256) {
        return withoutLimit(word) | LIMITED | (limit << DAILY_AT) | (uint256(_today()) << DAY_AT) | (count << COUNT_AT);
    }

    function _countToday(uint256 word) private view returns (uint32) {
        return uint24(word >> DAY_AT) == _today() ? uint32(word >> COUNT_AT) : 0;
    }

    function _today() private view returns (uint24) {
        return uint24(block.timestamp / 1 days);
    }
}
