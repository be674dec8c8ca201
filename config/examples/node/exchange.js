import assert from 'node:assert/strict'

/** Reads one of the variables that `bzxsim exec` sets. */
export function env (name) {
  return process.env[name] ?? assert.fail(`${name} is not set; run: bzxsim exec -- npm test`)
}

/** Calls the HTTP API, which answers once the action has taken effect. */
export async function api (method, path, body) {
  const response = await fetch(`http://${env('BZXSIM_API')}/api/${path}`, { method, body: JSON.stringify(body) })
  assert.equal(response.status, 200, `${path}: ${await response.text()}`)
}
