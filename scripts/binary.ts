// `npm run binary -- TARGET...`: release binaries, into release/binaries.
import { fail } from './shell'
import { buildBinary, TARGETS } from './targets'

const targets = process.argv.slice(2)
if (targets.length === 0 || !targets.every((target) => TARGETS.includes(target))) {
  fail(`Name one or more of:\n${TARGETS.join('\n')}`)
}
for (const target of targets) console.log(buildBinary(target))
