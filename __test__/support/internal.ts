// The shipped bundles, for the few internals that tests need. The paths are from build/__test__/support.
export const { storeOf } = require('../../../dist/core.js')
export const { addon, policy } = require('../../../dist/addon.js')
