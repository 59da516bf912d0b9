//! The clinic's page. `routes` lists every address, and each leads to a plain function in `pages`.
//!
//! ```no_run
//! # async fn example(site: fundusgate_web::Site) -> anyhow::Result<()> {
//! let server = fundusgate_services::http::Server::new(site.control.shutdown.clone());
//! std::sync::Arc::new(server).run(site.runtime.clone(), fundusgate_web::router(site)).await
//! # }
//! ```

mod answer;
pub mod credentials;
mod display;
mod forms;
mod layout;
mod metrics;
mod pages;
mod patient_form;
mod request;
mod routes;
mod serve;
mod site;
mod upload;

pub use routes::router;
pub use site::{Site, SiteState};
