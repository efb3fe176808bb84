import test from 'ava'
import { example, node } from './support/programs'

test.serial('the service reports on the requests that it took', async (t) => {
  const output = await node([example('service')])
  const figure = (name) => Number(output.match(new RegExp(`^${name} +([\\d.]+)`, 'm'))[1])
  t.is(figure('count'), 3000)
  t.true(figure('mean') > 0 && figure('p50') <= figure('p99') && figure('p99') <= figure('max'))
  t.is(output.match(/GET \/items\/\d+/g).length, 5)
})
