// The few internals that tests need, from the shipped bundles. The path is from build/__test__/support.
export const { addon, policy, storeOf } = require('../../../dist/internal.js')
