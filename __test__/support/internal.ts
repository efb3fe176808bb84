// The shipped bundle, with the few internals that tests need. The path is from build/__test__/support.
export const { addon, policy, storeOf } = require('../../../dist/core.js')
